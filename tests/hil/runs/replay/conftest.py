import json

import pytest

from hil.cli.main import main
from sitl.builtin import BuiltinVehicle
from tests.hil.runs.replay.dives import DIVE_S, fly, survey_pilot, weakened


@pytest.fixture
def replay(capsys):
    """Runs the command, and returns what `--json` prints, with the exit `status`."""

    def run(log, *options):
        capsys.readouterr()
        logs = log if isinstance(log, list) else [log]
        status = main(["replay", *map(str, logs), "--json", *map(str, options)])
        said = capsys.readouterr()
        return (json.loads(said.out) if said.out else {"error": said.err}) | {"status": status}

    return run


@pytest.fixture(scope="session")
def weak_tlog(tmp_path_factory):
    """Stock POSHOLD with a pilot at the sticks, in which thruster 1 drops to 20%."""
    path = tmp_path_factory.mktemp("logs") / "weak.tlog"
    with BuiltinVehicle(weakened(1, 0.2), None) as vehicle:
        fly(vehicle, path, DIVE_S, pilot=survey_pilot)
    return path
