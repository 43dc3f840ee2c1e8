"""`ftc` as a caller from outside meets it."""

import dataclasses
import math
import pickle
import subprocess
import sys
from collections import deque
from pathlib import Path

import numpy as np
import pytest

import ftc
from ftc import Allocator, Command, Controller, Diagnosis, HealthMonitor, Sample, Settings, State
from hil.config import options
from tests.ftc.control.test_controller import QUIET, Told

STATE = State(1.0, (1.0, 2.0, 0.5), (0.25, 0.0, 0.125))
COMMAND = Command(
    lower=(-40.0,) * 4,
    upper=(40.0,) * 4,
    sticks=(0.5, 0.0, 0.0),
    engage=(9.0, 5.0, -8.0, -6.0),
    target=(2.0, 2.0, 0.0),
    speed=0.25,
    jump=(0.0, 0.5, 0.0),
    suspicion=(1.0, 0.5, 1.0, 1.0),
)
SAMPLE = Sample(1.0, (1.0, 2.0, 3.0, 4.0), (0.5, 0.0, 0.0), (0.0, 0.0, 0.25), (0.5, 0.0, 0.0))
KINDS = [list, deque, np.array, np.float32, lambda values: tuple(np.float32(values))]


def recast(record, kind):
    return type(record)(*(kind(v) if type(v) is tuple else v for v in record))


def spoilt(record, nan_ok=""):
    """Each field that holds numbers, with each way of getting it wrong."""
    for name, good in record._asdict().items():
        bad = [math.inf, -math.inf, 1e200, "1", None, 1j] + [math.nan] * (name != nan_ok)
        if type(good) is tuple:
            yield from ((name, (*good[:-1], item)) for item in bad)
            yield from ((name, v) for v in (good[1:], (*good, 0.0), (), 1.0, "1234"[: len(good)]))
            yield from ((name, v) for v in (np.array([good]).T, dict(enumerate(good)), iter(good)))
        elif type(good) is float:
            yield from ((name, v) for v in (*bad, [good]) if v is not None)


def test_every_offered_name_loads():
    assert {"Controller", "Step", "Finding", "HEAVY"} <= set(ftc.__all__) <= set(dir(ftc))
    assert all(getattr(ftc, name) for name in ftc.__all__)
    assert not hasattr(ftc, "Controler")


def test_neither_the_import_nor_the_status_command_loads_numpy():
    code = "import sys, ftc, hil.cli.main, hil.cli.status; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[2], check=True)


@pytest.mark.parametrize("kind", KINDS)
def test_any_sequence_gives_the_same_plain_steps(kind):
    def steps(kind):
        controller, going = Controller(Settings()), COMMAND._replace(engage=None)
        first = controller.step(recast(STATE, kind), recast(COMMAND, kind))
        controller.assume_sent(kind((1.0, 2.0, 3.0, 4.0)))
        later = STATE._replace(t=np.float64(1.02))
        return repr((first, controller.step(recast(later, kind), recast(going, kind))))

    assert steps(kind) == steps(tuple)
    assert "np." not in steps(kind)


@pytest.mark.parametrize("kind", KINDS)
def test_any_sequence_is_the_same_sample(kind):
    monitors = HealthMonitor(Settings()), HealthMonitor(Settings())
    for tick in range(60):
        sample = SAMPLE._replace(t=tick / 50, force=(tick % 16 / 2, 2.0, 3.0, math.nan))
        monitors[0].observe(sample)
        monitors[1].observe(recast(sample, kind))
    assert monitors[0].estimator.t > 0
    assert monitors[0].estimator.x.tolist() == monitors[1].estimator.x.tolist()


def test_a_bad_state_or_command_is_named_and_changes_nothing():
    controller = Controller(Settings())
    controller.step(STATE._replace(t=0.98), COMMAND)
    before = pickle.dumps(controller)
    for name, value in spoilt(STATE):
        with pytest.raises(ValueError, match=rf"^State\.{name} = "):
            controller.step(STATE._replace(**{name: value}), COMMAND)
    others = [("lower", (-40, 41, -40, -40)), ("speed", -1), ("diagnose", "no"), ("upper", None)]
    for name, value in [*spoilt(COMMAND), *others]:
        with pytest.raises(ValueError, match=rf"^Command\.{name} = "):
            controller.step(STATE, COMMAND._replace(**{name: value}))
    with pytest.raises(ValueError, match=r"^force = "):
        controller.assume_sent((1.0, 2.0, 3.0, math.nan))
    assert pickle.dumps(controller) == before


def test_a_bad_sample_is_named_and_changes_nothing():
    monitor = HealthMonitor(Settings())
    monitor.observe(SAMPLE._replace(t=0.98))
    before = pickle.dumps(monitor)
    for name, value in spoilt(SAMPLE, nan_ok="force"):
        with pytest.raises(ValueError, match=rf"^Sample\.{name} = "):
            monitor.observe(SAMPLE._replace(**{name: value}))
    assert pickle.dumps(monitor) == before


def test_a_custom_diagnoser_may_answer_in_arrays_but_not_in_nan():
    told = Told()
    controller = Controller(QUIET, told)
    told.diagnosis = Diagnosis(w_hat=np.array([1, 0.5, 1, 1]), probe=np.zeros(4))
    assert controller.step(STATE, COMMAND).w_hat == (1, 0.5, 1, 1)
    told.diagnosis = Diagnosis(w_hat=(1, math.nan, 1, 1))
    with pytest.raises(ValueError, match=r"^Diagnosis\.w_hat = "):
        controller.step(STATE, COMMAND)
    assert controller.w_hat == (1, 0.5, 1, 1)


def test_the_allocator_refuses_bad_values_too():
    with pytest.raises(ValueError, match=r"^Allocator\.stuck = .*4 values, not 3"):
        Allocator(COMMAND.lower, COMMAND.upper, stuck=(0, 0, 0))
    with pytest.raises(ValueError, match=r"^tau = "):
        Allocator(COMMAND.lower, COMMAND.upper).allocate((0.0, math.nan, 0.0))


@pytest.mark.parametrize("cls", [options.LinkOptions, options.OutputOptions, options.SafetyOptions])
def test_the_companions_options_check_themselves(cls):
    for field in dataclasses.fields(cls):
        with pytest.raises(ValueError, match=rf"\.{field.name} = nan"):
            cls(**{field.name: math.nan})
