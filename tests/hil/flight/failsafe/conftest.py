"""Each row of the fail-safe table runs on both output paths."""

import pytest

from tests.hil.flight.failsafe.watch import in_current
from tests.hil.rig import Rig
from tests.vehicles import SHIPPED


@pytest.fixture(params=["gate", "passthrough"])
def path(request):
    return request.param


@pytest.fixture
def board(launch, path):
    """Start a vehicle that is set up for the path: passthrough is for one with no scripting."""

    def start(scenario=None, **options):
        return launch(scenario or in_current(), SHIPPED if path == "gate" else None, **options)

    return start


@pytest.fixture
def fly(board, path):
    def start(scenario=None, mission=None, config=None, **options):
        return Rig(board(scenario, **options), config, mission=mission, path=path)

    return start
