"""The first release's names lead to today's modules, and nothing of ours leans on them."""

import ast
import importlib
import pickle
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest

from ftc.aliases import ALIASES

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
PACKAGES = {"hil.link", "hil.service"}


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], cwd=ROOT, capture_output=True, text=True)


def test_an_old_name_is_the_same_object_as_the_new():
    for old in ALIASES.keys() - PACKAGES:
        assert pkgutil.resolve_name(old) is pkgutil.resolve_name(ALIASES[old]), old
        home = ALIASES[old].partition(":")[0]
        assert sys.modules[home].__name__ == sys.modules[home].__spec__.name == home


def test_the_table_holds_only_what_was_released():
    lines = [line.split() for line in (HERE / "names.txt").read_text().splitlines()]
    assert set(ALIASES) <= {":".join(words[:2]) for words in lines}


def test_every_form_of_import_works_in_a_new_process():
    done = python(
        "-c",
        """
from hil.mission import runner
assert runner.MissionHelm is runner.MissionGuidance
import hil.wire, hil.recording.reader, ftc.diagnosis.base
assert hil.wire.Parser and hil.recording.reader.Run and ftc.diagnosis.base.Diagnoser
from hil import gate, service
assert "function" in gate.script() and service.serve is hil.service.loop.serve
from hil.link import Link, SILENCE_S
assert Link is hil.link.connection.Link and not hasattr(hil.link, "Lonk")
""",
    )
    assert done.returncode == 0, done.stderr


def test_an_old_name_loads_no_more_than_it_did():
    code = (
        "import sys, hil.status; from hil.service import status; sys.exit('numpy' in sys.modules)"
    )
    assert python("-c", code).returncode == 0


def test_a_new_module_does_not_load_again_under_an_old_package():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("ftc.diagnosis.probe")


@pytest.mark.parametrize(
    ("module", "arguments"),
    [("hil.cost.bare", "sys.argv[1]"), ("hil.passthrough.process", "'state_folder'")],
)
def test_an_old_name_runs(module, arguments):
    """Started with no arguments, each gets as far as to miss them."""
    assert arguments in python("-m", module).stderr


def test_an_old_pickle_loads_and_a_new_one_has_the_new_name():
    orders = pickle.loads(b"chil.helm\nOrders\n((I1\nI0\nI0\nttR.")
    assert orders.sticks == (1, 0, 0) and pickle.loads(pickle.dumps(orders)) == orders
    assert b"hil.flight.guidance" in pickle.dumps(orders)
    assert pickle.loads(b"chil.driver\nDriver\n.").__name__ == "ControlLoop"
    assert pickle.loads(b"chil.link\nLink\n.").__module__ == "hil.link.connection"


def old_names(source):
    """In imports, in strings that name a module, and as the name of a class."""
    modules = "|".join(re.escape(old) for old in ALIASES.keys() - PACKAGES if ":" not in old)
    classes = {old.partition(":")[2] for old in ALIASES if ":" in old}
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        else:
            names = [getattr(node, key, None) for key in ("value", "id", "attr")]
        for name in (name for name in names if isinstance(name, str)):
            package, _, last = name.rpartition(".")
            path = ROOT / name.replace(".", "/")
            forwarded = package in PACKAGES and not any(
                file.exists() for file in (path.with_suffix(".py"), path / "__init__.py")
            )
            if forwarded or last in classes or re.match(rf"({modules})\b", name):
                yield name


def test_our_own_source_uses_no_old_name():
    sample = "from hil import gate\nfrom hil.link import Link\nx.Keeper('hil.cost.bare')"
    assert set(old_names(sample)) == {"hil.gate", "hil.link.Link", "Keeper", "hil.cost.bare"}
    folders = ("ftc", "hil", "sitl", "tests", "scripts", "examples")
    found = [
        (str(path), name)
        for folder in folders
        for path in (ROOT / folder).rglob("*.py")
        if path.parent != HERE and path != ROOT / "ftc/aliases.py"
        for name in old_names(path.read_text(encoding="utf-8"))
    ]
    assert found == []
