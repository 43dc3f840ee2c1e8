import re
import runpy
from pathlib import Path

import pytest


def test_the_library_example_names_the_fault_and_holds_station(capsys):
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "own_simulator.py"))
    *alarms, last = capsys.readouterr().out.splitlines()
    (found,) = [re.fullmatch(r"(.+) s: thruster (\d) is at (\d+)%", line) for line in alarms]
    assert 20 < float(found[1]) < 30
    assert found[2] == "3"
    assert int(found[3]) == pytest.approx(40, abs=5)
    assert float(last.split()[0]) < 1


@pytest.mark.parametrize("lag_s", [0.0, 0.02, 0.15])
def test_it_does_so_with_quick_and_slow_thrusters(lag_s, capsys):
    source = (Path(__file__).parents[2] / "examples" / "own_simulator.py").read_text()
    source, changed = re.subn(r"(?m)^LAG_S = .*", f"LAG_S = {lag_s}", source)
    assert changed == 1
    exec(source, names := {})
    found = re.findall(r"(.+) s: thruster (\d)", capsys.readouterr().out)
    assert found and all(20 < float(t) < 30 and thruster == "3" for t, thruster in found)
    assert names["step"].w_hat == pytest.approx((1, 1, 0.4, 1), abs=0.1)
    assert max(map(abs, names["eta"] + names["nu"])) < 0.01
