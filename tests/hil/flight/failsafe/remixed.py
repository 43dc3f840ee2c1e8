"""A dive with thrusters 1 and 5 dead, so that the gate has all eight outputs.

The diagnosis is staged. The gate leaves a dead thruster at neutral, and ArduSub does not.
"""

from hil.flight.thruster_health import ThrusterHealth
from sitl.scenario import Dvl, Fault, Scenario, Start

DEAD = (1, 5)
STOCK_IS_BACK_S = 1.0


def scenario(dvl=False):
    faults = tuple(Fault(thruster) for thruster in DEAD)
    return Scenario(start=Start(depth_m=10), dvl=Dvl(fitted=dvl), fault=faults)


def stage_diagnosis(patch=setattr):
    w_hat = tuple(float(motor not in DEAD) for motor in range(1, 9))
    patch(ThrusterHealth, "believed", lambda self, missing: (w_hat, (1.0,) * 8))
    patch(ThrusterHealth, "probe", lambda *_: None)


def fly_ahead_and_down(station):
    station.sticks(forward=0.6, up=-0.6)


def is_remixed(vehicle):
    return all(vehicle.pwm[motor - 1] == 1500 for motor in DEAD) and vehicle.pwm[3] != 1500


def is_stock(vehicle):
    return all(vehicle.pwm[motor - 1] != 1500 for motor in DEAD)


def is_still(vehicle):
    return set(vehicle.pwm) == {1500}
