"""Are the failsafes and the position source set up? Judged from the parameters."""

from collections.abc import Iterator

from hil.setup.findings import Finding, ok, problem, warning
from hil.setup.output_checks import Parameters
from hil.vehicle.identity import SERIAL

# Each pair is the name up to ArduSub 4.5, then the name on 4.7.
_OWN_SYSTEM = ("SYSID_THISMAV", "MAV_SYSID")
_STATION_SYSTEM = ("SYSID_MYGCS", "MAV_GCS_SYSID")

_DISARM = 2
_TETHER_ACTIONS = {_DISARM: "disarms", 3: "holds depth", 4: "surfaces"}
_EKF3 = 3
_FROM_GPS, _FROM_EXTERNAL = 3, 6
_DVL_FIX = (
    "Connect a DVL, install its BlueOS extension, set VISO_TYPE to 1, EK3_SRC1_POSXY to 6 and "
    "EK3_SRC1_VELXY to 6, and reboot."
)
NO_HOLD = "rov-ftc can diagnose and remix, but not hold station."

REQUIRED = ("FS_GCS_ENABLE", "FS_PILOT_INPUT", "FS_LEAK_ENABLE")
NAMES = (
    *(*REQUIRED, *_OWN_SYSTEM, *_STATION_SYSTEM, "BATT_MONITOR", SERIAL),
    *("AHRS_EKF_TYPE", "EK3_SRC1_POSXY", "EK3_SRC1_VELXY", "VISO_TYPE"),
)


def check_failsafes(parameters: Parameters) -> Iterator[Finding]:
    flaws = list(_failsafe_flaws(parameters))
    yield from flaws or [
        ok("failsafes", "It disarms on losing the tether or the pilot, and watches for leaks.")
    ]


def needs_position(parameters: Parameters, output_path: str) -> bool:
    """Passthrough can only hold, and a vehicle that is set up for a DVL is meant to."""
    sources = parameters.get("EK3_SRC1_POSXY"), parameters.get("EK3_SRC1_VELXY")
    return output_path != "gate" or _FROM_EXTERNAL in sources


def check_position_source(parameters: Parameters, needed: bool = True) -> Iterator[Finding]:
    sources = parameters.get("EK3_SRC1_POSXY", 0), parameters.get("EK3_SRC1_VELXY", 0)
    if (ekf := parameters.get("AHRS_EKF_TYPE", _EKF3)) != _EKF3:
        text = f"AHRS_EKF_TYPE is {ekf:g}; rov-ftc has been tested only with EKF3."
        yield warning("position", text, "Set EK3_ENABLE to 1 and AHRS_EKF_TYPE to 3, and reboot.")
    elif not any(sources):
        text = "The EKF has no source of position: EK3_SRC1_POSXY and EK3_SRC1_VELXY are not set."
        judge, text = (problem, text) if needed else (warning, f"{text} {NO_HOLD}")
        yield judge("position", text, _DVL_FIX)
    elif _FROM_EXTERNAL in sources and not parameters.get("VISO_TYPE"):
        yield problem("position", "The EKF expects a DVL, but VISO_TYPE is 0.", _DVL_FIX)
    elif _FROM_EXTERNAL in sources:
        yield ok("position", "The EKF is set up for a DVL.")
    else:
        source = "GPS or acoustic fixes" if _FROM_GPS in sources else "another source"
        text = f"The EKF is set up for {source}; holding station has been tested only with a DVL."
        yield warning("position", text, _DVL_FIX)


def check_identity(identity: str | None) -> Iterator[Finding]:
    if identity is None:
        text = "Nothing tells this autopilot from others, so its thrusters' health is not saved."
        yield warning("identity", text, f"Set {SERIAL} to a number that no other vehicle has.")


def _failsafe_flaws(parameters: Parameters) -> Iterator[Finding]:
    for own, station in zip(_OWN_SYSTEM, _STATION_SYSTEM, strict=True):
        if own in parameters and parameters[own] == parameters.get(station):
            text = f"{station} equals {own}, so programs on board would hide a lost tether."
            yield problem(
                "failsafes", text, f"Set {station} to your ground station's id, usually 255."
            )
    if (tether := parameters["FS_GCS_ENABLE"]) != _DISARM:
        action = _TETHER_ACTIONS.get(int(tether), "carries on")
        text = (
            f"FS_GCS_ENABLE is {tether:g}: on losing the tether the vehicle {action}. "
            "Missions need it to disarm."
        )
        yield warning("failsafes", text, "Set FS_GCS_ENABLE to 2.")
    if (pilot := parameters["FS_PILOT_INPUT"]) != _DISARM:
        text = f"FS_PILOT_INPUT is {pilot:g}: the vehicle stays armed when the joystick is lost."
        yield warning("failsafes", text, "Set FS_PILOT_INPUT to 2.")
    if not parameters["FS_LEAK_ENABLE"]:
        fix = "Set FS_LEAK_ENABLE to 1 for a warning, or to 2 to surface."
        yield warning("failsafes", "FS_LEAK_ENABLE is 0: a leak goes unreported.", fix)
    if parameters.get("BATT_MONITOR") == 0:
        text = "BATT_MONITOR is 0: there is no battery failsafe, and no voltage to set thrust by."
        yield warning("failsafes", text, "Set BATT_MONITOR to 4 for the stock power sensor.")
