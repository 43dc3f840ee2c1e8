from dataclasses import replace

import pytest

from ftc.control.stability import unstable_axes
from ftc.settings import Settings
from hil.cli import run
from hil.cli.main import main
from hil.config import load_config
from sitl.fast import FastSim
from sitl.scenario import Scenario
from tests.ftc.control.test_runaway import UNDIAGNOSED


@pytest.fixture
def command(monkeypatch, tmp_path):
    """The exit status of `run` with a config, and whether it got as far as the vehicle."""
    served = []
    monkeypatch.setattr(run, "serve", lambda *arguments: served.append(arguments))
    fixed = ["run", "--connect", "udpin:127.0.0.1:14999", "--out", str(tmp_path / "run")]
    return lambda *flags: (main([*fixed, "--config", *flags]), bool(served))


def test_unstable_gains_need_the_flag_whatever_their_name(command, tmp_path, capsys):
    (tmp_path / "mine.toml").write_text("[control]\na2 = [2000, 110, 6]")
    for config, axis in (("paper", "yaw"), (str(tmp_path / "mine.toml"), "surge")):
        assert command(config) == (2, False)
        message = capsys.readouterr().err
        assert axis in message
        assert "--allow-unstable" in message


@pytest.mark.parametrize("flag", ["--allow-unstable", "--passive"])
def test_the_flag_or_watching_lets_them_run(command, flag):
    assert command("paper", flag) == (0, True)


@pytest.mark.parametrize("name", ["field", "vectored_6dof"])
def test_the_configs_for_flying_need_none(name):
    assert unstable_axes(load_config(name)) == ()


@pytest.mark.parametrize(("a2", "axes"), [(90.0, ()), (2000.0, ("surge",))])
def test_the_verdict_is_the_simulators(a2, axes):
    control = Settings().control
    settings = replace(UNDIAGNOSED, control=replace(control, a2=(a2, *control.a2[1:])))
    sim = FastSim(Scenario(), settings)
    surge = [abs(sim.tick().tau_c[0]) for _ in range(400)]
    assert unstable_axes(settings) == axes
    assert (max(surge[200:]) > 50) == bool(axes)
