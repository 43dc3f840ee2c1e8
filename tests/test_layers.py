"""Who may import whom."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
IO_MODULES = {"os", "sys", "time", "datetime", "socket", "pathlib", "logging", "pymavlink"}
PLANT_MAY_USE = {"ftc.signals", "ftc.setting"}
PLANT = ("plant", "hulls", "thrusters", "faults", "environment", "world", "scenario")


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import, which this test cannot follow"
            yield node.module


@pytest.mark.parametrize(
    ("package", "banned"),
    [("ftc", {"hil", "sitl", *IO_MODULES}), ("sitl", {"hil"}), ("hil", {"sitl"})],
)
def test_a_package_keeps_to_its_layer(package, banned):
    files = [p for p in (ROOT / package).rglob("*.py") if ROOT / "hil/cli" not in p.parents]
    assert files
    found = [(str(p), name) for p in files for name in imports(p) if name.split(".")[0] in banned]
    # An import hook cannot do without `sys`.
    assert found == [(str(ROOT / "ftc/aliases.py"), "sys")] * (package == "ftc")


@pytest.mark.parametrize("module", PLANT)
def test_the_plant_shares_no_dynamics_with_the_controller(module):
    used = {name for name in imports(ROOT / f"sitl/{module}.py") if name.split(".")[0] == "ftc"}
    assert used <= PLANT_MAY_USE
