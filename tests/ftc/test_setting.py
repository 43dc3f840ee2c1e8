import dataclasses
import math
from collections import deque

import numpy as np
import pytest

from ftc.health.settings import DiagnosisSettings
from ftc.settings import ControlSettings, HullSettings, MceSettings, Settings

TABLES = [getattr(Settings(), field.name) for field in dataclasses.fields(Settings)]


@pytest.mark.parametrize("table", [Settings(), *TABLES], ids=lambda table: type(table).__name__)
def test_no_key_of_any_table_takes_nan(table):
    for field in dataclasses.fields(table):
        with pytest.raises(ValueError, match=rf"\.{field.name} = nan"):
            dataclasses.replace(table, **{field.name: math.nan})


@pytest.mark.parametrize(
    ("cls", "key", "value", "said"),
    [
        (DiagnosisSettings, "method", "prob", 'probably "probe"'),
        (ControlSettings, "a1", (1, 2), "3 values, not 2"),
        (ControlSettings, "a1", np.array([1, math.inf, 1]), "finite"),
        (ControlSettings, "a1", np.eye(3), "a number"),
        (ControlSettings, "a1", "123", "list of 3"),
        (ControlSettings, "a1", {1, 2, 3}, "list of 3"),
        (ControlSettings, "preload_n", 11, "from 0 to 10 N"),
        (ControlSettings, "preload_n", None, "a number"),
        (ControlSettings, "ringing_guard", "no", "true or false"),
        (Settings, "control", MceSettings(), "give a ControlSettings"),
    ],
)
def test_a_bad_value_is_refused_by_name(cls, key, value, said):
    with pytest.raises(ValueError, match=rf"(?s){cls.__name__}\.{key} = .*{said}"):
        cls(**{key: value})


@pytest.mark.parametrize("mass", [[1, 2, 3], range(1, 4), deque([1, 2, 3]), np.float32([1, 2, 3])])
def test_any_sequence_becomes_a_tuple_of_floats(mass):
    assert repr(HullSettings(mass=mass).mass) == "(1.0, 2.0, 3.0)"


def test_numpy_scalars_become_plain_ones():
    settings = ControlSettings(preload_n=np.int64(2), ringing_guard=np.False_)
    assert repr((settings.preload_n, settings.ringing_guard)) == "(2.0, False)"
