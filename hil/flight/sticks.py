"""What the sticks ask for in ArduSub's own POSHOLD, worked out from the vehicle's parameters.

Without `PILOT_SPEED`, as on 4.5, forward and lateral go straight to the mixer and so set thrust.
With it, as on 4.7, they set speed. The yaw stick sets a rate of turn on both.
"""

import math

from ftc.geometry import wrench
from ftc.settings import ReferenceSettings
from ftc.signals import Handling, Vec3
from ftc.thrust import Thrusters
from ftc.vectors import clip
from hil.vehicle.telemetry import Telemetry

DEFAULTS = {
    "ACRO_YAW_P": 3.375,
    "JS_GAIN_DEFAULT": 0.5,
    "PILOT_ACCEL_Z": 100.0,
    "RC4_DZ": 40.0,
    "THR_DZ": 100.0,
}
"""ArduSub's own, which stand in until the vehicle has answered."""
NAMES = (*DEFAULTS, "PILOT_SPEED")

THROW_US = 400
_HOLDS_BELOW = 0.1
"""Where sticks set thrust, ArduSub holds its position until one is beyond this."""
_FULL_YAW_DEG = 45.0
_MOST_TURN_DEG_S = 180.0
_MOST_SPEED_M_S = 3.0
_BRAKING_M_S2 = 2.0
_TURN_ACCELERATION_DEG_S2 = 240.0
"""These two start and stop the vehicle about as quickly as ArduSub's loops do."""
_SHIPPED = ReferenceSettings()


def as_stock(
    telemetry: Telemetry, settings: ReferenceSettings, thrusters: Thrusters
) -> tuple[Vec3, Handling]:
    """The sticks and the handling for a `Command`, except where the config sets a stick's speed."""
    parameters, sticks, gain = telemetry.parameters, telemetry.sticks, telemetry.pilot_gain

    def value(name: str) -> float:
        return parameters.get(name, DEFAULTS[name])

    # The pilot's gain is already in these. It also narrows ArduSub's dead zones.
    forward, right, turn = telemetry.deflections
    gain = clip(value("JS_GAIN_DEFAULT") if gain is None else gain, 0.1, 1.0)
    speed, acceleration, thrust = settings.stick_speed_m_s, settings.acceleration_m_s2, 0.0
    if not settings.stock_speed or speed != _SHIPPED.stick_speed_m_s:
        forward, right = sticks[:2]
    elif "PILOT_SPEED" in parameters:
        dead = gain * max(value("THR_DZ"), 0.0) / THROW_US
        forward, right = _beyond(forward, dead), _beyond(right, dead)
        speed = clip(parameters["PILOT_SPEED"] / 100, 0.0, _MOST_SPEED_M_S)
        acceleration = clip(value("PILOT_ACCEL_Z") / 100, 0.1, 5.0)
    elif (size := math.hypot(forward, right)) and max(abs(forward), abs(right)) > _HOLDS_BELOW:
        x, y, _ = wrench(thrusters.mixed(forward, right, telemetry.volts))
        thrust, acceleration = (x * forward + y * right) / size**2, _BRAKING_M_S2
        if thrust <= 0:  # The thrusters' dead band.
            forward = right = thrust = 0.0
    else:
        forward, right, acceleration = 0.0, 0.0, _BRAKING_M_S2

    rate = settings.turn_rate_deg_s
    if not settings.stock_turn or rate != _SHIPPED.turn_rate_deg_s:
        turn, turn_acceleration = sticks[2], settings.turn_acceleration_deg_s2
    else:
        dead = clip(gain * value("RC4_DZ") / THROW_US, 0.0, 0.5)
        rate = max(_FULL_YAW_DEG * value("ACRO_YAW_P"), 1.0)
        most = _MOST_TURN_DEG_S / rate
        turn = clip(_beyond(turn, dead) / (1 - dead), -most, most)
        turn_acceleration = _TURN_ACCELERATION_DEG_S2
    turning = math.radians(rate), math.radians(turn_acceleration)
    return (forward, right, turn), Handling(thrust, speed, acceleration, *turning)


def _beyond(stick: float, dead: float) -> float:
    return math.copysign(abs(stick) - dead, stick) if abs(stick) > dead else 0.0
