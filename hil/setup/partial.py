"""Judge a file that holds only some of a vehicle's parameters, such as a preset.

In a whole dump, an absent name is one that the firmware lacks. Here it says nothing. So each gets
the value of a vehicle that is ready, which leaves only the flaws of what the file does hold.
"""

from collections.abc import Iterable, Iterator

from hil.setup import vehicle_checks
from hil.setup.findings import Finding, unknown
from hil.setup.output_checks import Parameters
from hil.vehicle import wiring

LEAST_WHOLE = 300
"""Every ArduSub has over 500 parameters, and a preset has under 100."""

_FROM_DVL = 6
_SOURCES = ("EK3_SRC1_POSXY", "EK3_SRC1_VELXY")
_MOTORS = range(33, 41)
_WIRING = (*wiring.NAMES, *wiring.ALL_DIRECTION_NAMES[4:])
NEEDS = {
    "frame": ("FRAME_CONFIG",),
    "motors": _WIRING,
    "scripting": ("SCR_ENABLE",),
    "channels": tuple(f"SERVO{n}_FUNCTION" for n in range(1, 33)),
    "failsafes": vehicle_checks.REQUIRED,
    "position": (*_SOURCES, "VISO_TYPE"),
}
"""The names without which a topic cannot be called sound."""
_READY = {
    **{"FRAME_CONFIG": 2, "MOT_PWM_MIN": 1100, "MOT_PWM_MAX": 1900, "SCR_ENABLE": 1},
    **{"FS_GCS_ENABLE": 2, "FS_PILOT_INPUT": 2, "FS_LEAK_ENABLE": 1, "VISO_TYPE": 1},
    **{f"MOT_{n}_DIRECTION": 1 for n in range(1, 9)},
    **dict.fromkeys(_SOURCES, _FROM_DVL),
}
_SHOWN_NAMES = 3


def is_whole(parameters: Parameters) -> bool:
    """A dump that was cut short is not, however long."""
    needed = (*_WIRING, *vehicle_checks.REQUIRED)
    return len(parameters) >= LEAST_WHOLE and all(name in parameters for name in needed)


def completed(parameters: Parameters) -> dict[str, float]:
    given = {parameters.get(name) for name in wiring.FUNCTION_NAMES}
    motors = (function for function in _MOTORS if function not in given)
    outputs = {name: next(motors, 0) for name in wiring.FUNCTION_NAMES if name not in parameters}
    values: dict[str, float] = {**_READY, **outputs, **parameters}
    sources = [parameters.get(name) for name in _SOURCES]
    if None in sources and _FROM_DVL not in sources:
        values["VISO_TYPE"] = 1  # It matters only to a source that the file may not have.
    return values


def hedged(findings: Iterable[Finding], parameters: Parameters) -> Iterator[Finding]:
    """Of the `findings` on the completed parameters, those that rest on a stand-in are unknown."""
    for finding in findings:
        absent = [name for name in NEEDS.get(finding.topic, ()) if name not in parameters]
        if finding.level == "ok" and absent:
            more = f" and {len(absent) - _SHOWN_NAMES} more" * (len(absent) > _SHOWN_NAMES)
            text = f"The file lacks {', '.join(absent[:_SHOWN_NAMES])}{more}."
            yield unknown(finding.topic, text, "Save all of the parameters, or use --connect.")
        else:
            yield finding
