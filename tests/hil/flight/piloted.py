"""A vehicle with no DVL, flown by a pilot."""

import math

from sitl.mav import Mode
from sitl.scenario import Dvl, Scenario
from tests.hil.rig import Rig

NO_DVL = Dvl(fitted=False)


def dive(launch, mode=Mode.ALT_HOLD, scenario=None, params=None, **options):
    """Armed in `mode`, once rov-ftc has read the vehicle's parameters."""
    vehicle = launch(scenario or Scenario(dvl=NO_DVL), params=params)
    rig = Rig(vehicle, pilot=False, **options)
    rig.run(4)
    rig.station.set_mode(mode)
    rig.station.arm()
    assert rig.run_until(lambda: rig.companion.status().armed, 3)
    return rig


def work_sticks(rig, seconds, until=lambda: False):
    """Fly about on every axis. True as soon as `until` holds."""
    for _ in range(round(seconds / 0.5)):
        t = rig.vehicle.t
        forward, lateral, yaw, up = (0.4 * math.sin(t * rate) for rate in (1.1, 1.7, 2.3, 1.4))
        rig.station.sticks(forward, lateral, yaw / 2, up)
        if rig.run_until(until, 0.5):
            return True
    return False


def told(rig):
    """What went to the pilot."""
    return [event.text for event in rig.log.events if event.severity <= 5]
