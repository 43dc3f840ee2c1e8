"""A tick as one ROS 2 message in CDR, which Foxglove and PlotJuggler both read.

Every number sits at a fixed offset, so one `struct.pack` writes them and numpy reads them by the
thousand. Floats keep all 64 bits: a replay must start from exactly what the controller saw.
"""

import math
import struct
from functools import lru_cache
from typing import Any

from ftc.signals import Command, Finding, State, Step
from hil.records import Tick

SCHEMA_NAME = "rov_ftc/msg/Tick"

PARTS = {
    "Pose": ("north", "east", "heading"),
    "Body": ("surge", "sway", "yaw"),
    "Thrusters": ("t1", "t2", "t3", "t4"),
}
FLOATS = {
    "t": "float64",
    "eta": "Pose",
    "nu": "Body",
    "volts": "float64",
    "lower": "Thrusters",
    "upper": "Thrusters",
    "sticks": "Body",
    "engage": "Thrusters",
    "target": "Pose",
    "speed": "float64",
    "jump": "Pose",
    "suspicion": "Thrusters",
    "eta_d": "Pose",
    "error": "Pose",
    "tau_c": "Body",
    "d_hat": "Body",
    "residual": "float64",
    "threshold": "float64",
    "w_hat": "Thrusters",
    "confidence": "Thrusters",
    "force": "Thrusters",
    "probe": "Thrusters",
}
"""The leading fields and their types. A value that is absent is NaN."""
OUTPUTS = ("servo", "pwm")
"""Four `uint16` each, 0 when absent."""
FLAGS = ("has_command", "has_step", "diagnose", "saturated", "arrived")


def _slices() -> dict[str, slice]:
    slices, start = {}, 0
    for name, kind in FLOATS.items():
        width = len(PARTS[kind]) if kind in PARTS else 1
        slices[name] = slice(start, start + width)
        start += width
    return slices


COLUMNS = _slices()
FLOAT_COUNT = COLUMNS["probe"].stop
HEADER = b"\x00\x01\x00\x00"
"""Little-endian CDR. Alignment counts from the end of this."""
FIXED = struct.Struct(f"<4s{FLOAT_COUNT}d8H{len(FLAGS)}?3x")

_COUNT = struct.Struct("<I")
_FINDING = struct.Struct("<ddI")
_NAN = math.nan
_NAN3, _NAN4 = (_NAN,) * 3, (_NAN,) * 4
_NO_OUTPUT = (0, 0, 0, 0)
_NO_COMMAND = Command(_NAN4, _NAN4, _NAN3, diagnose=False)
_NO_STEP = (_NAN,) * (FLOAT_COUNT - COLUMNS["eta_d"].start)


def schema() -> str:
    """The message's definition in `ros2msg` form."""
    tick = [f"{kind if kind not in PARTS else 'rov_ftc/' + kind} {n}" for n, kind in FLOATS.items()]
    tick += [f"rov_ftc/Pwm {name}" for name in OUTPUTS] + [f"bool {name}" for name in FLAGS]
    tick += ["string phase", "string authority", "rov_ftc/Finding[] findings"]
    parts = {kind: [f"float64 {name}" for name in names] for kind, names in PARTS.items()}
    parts["Pwm"] = [f"uint16 {name}" for name in PARTS["Thrusters"]]
    parts["Finding"] = ["float64 w", "float64 confidence", "uint32 thruster"]
    parts["Finding"] += ["string kind", "string detail"]
    for kind, lines in parts.items():
        tick += ["=" * 80, f"MSG: rov_ftc/{kind}", *lines]
    return "\n".join(tick) + "\n"


def encode(tick: Tick) -> bytes:
    state, phase, volts, servo, given, step, pwm, _ = tick
    command = given or _NO_COMMAND
    if step is None:
        terms, flags, tail = _NO_STEP, (False, False), _tail(phase, "", ())
    else:
        terms = (
            *step.eta_d, *step.error, *step.tau_c, *step.d_hat, step.residual, step.threshold,
            *step.w_hat, *step.confidence, *step.force, *step.probe,
        )  # fmt: skip
        flags, tail = (step.saturated, step.arrived), _tail(phase, step.authority, step.findings)
    return FIXED.pack(
        HEADER, state.t, *state.eta, *state.nu, _NAN if volts is None else volts,
        *command.lower, *command.upper, *command.sticks, *(command.engage or _NAN4),
        *(command.target or _NAN3), _NAN if command.speed is None else command.speed,
        *(command.jump or _NAN3), *(command.suspicion or _NAN4), *terms,
        *(servo or _NO_OUTPUT), *(pwm or _NO_OUTPUT),
        given is not None, step is not None, command.diagnose, *flags,
    ) + tail  # fmt: skip


def decode(data: bytes) -> Tick:
    row = FIXED.unpack_from(data)[1:]
    v: dict[str, Any] = {
        name: row[span] if FLOATS[name] in PARTS else row[span.start]
        for name, span in COLUMNS.items()
    }
    servo, pwm = row[FLOAT_COUNT : FLOAT_COUNT + 4], row[FLOAT_COUNT + 4 : FLOAT_COUNT + 8]
    has_command, has_step, diagnose, saturated, arrived = row[-len(FLAGS) :]
    phase, authority, findings = _read_tail(data[FIXED.size :])
    command = step = None
    if has_command:
        optional = {n: _present(v[n]) for n in ("engage", "target", "speed", "jump", "suspicion")}
        command = Command(v["lower"], v["upper"], v["sticks"], diagnose, **optional)
    if has_step:
        v.update(saturated=saturated, authority=authority, arrived=arrived, findings=findings)
        step = Step(*(v[name] for name in Step._fields))
    return Tick(
        State(v["t"], v["eta"], v["nu"]),
        phase,
        _present(v["volts"]),
        servo if any(servo) else None,
        command,
        step,
        pwm if any(pwm) else None,
    )


def _present(value: Any) -> Any:
    return None if math.isnan(value[0] if isinstance(value, tuple) else value) else value


def _padding(tail_length: int, alignment: int) -> int:
    return -(FIXED.size - len(HEADER) + tail_length) % alignment


def _string(text: str) -> bytes:
    """A CDR string, padded for the 32-bit number or string that follows."""
    raw = text.encode(errors="replace") + b"\0"
    return _COUNT.pack(len(raw)) + raw + bytes(-len(raw) % 4)


@lru_cache(maxsize=32)
def _tail(phase: str, authority: str, findings: tuple[Finding, ...]) -> bytes:
    tail = _string(phase) + _string(authority) + _COUNT.pack(len(findings))
    for kind, thruster, w, confidence, detail in findings:
        numbers = (_NAN if value is None else value for value in (w, confidence))
        tail += bytes(_padding(len(tail), 8)) + _FINDING.pack(*numbers, thruster or 0)
        tail += _string(kind) + _string(detail)
    return tail


def _read_string(tail: bytes, at: int) -> tuple[Any, int]:
    (length,) = _COUNT.unpack_from(tail, at)
    at += _COUNT.size
    return tail[at : at + length - 1].decode(errors="replace"), at + length + -length % 4


@lru_cache(maxsize=32)
def _read_tail(tail: bytes) -> tuple[str, str, tuple[Finding, ...]]:
    phase, at = _read_string(tail, 0)
    authority, at = _read_string(tail, at)
    (count,) = _COUNT.unpack_from(tail, at)
    at += _COUNT.size
    findings = []
    for _ in range(count):
        at += _padding(at, 8)
        w, confidence, thruster = _FINDING.unpack_from(tail, at)
        kind, at = _read_string(tail, at + _FINDING.size)
        detail, at = _read_string(tail, at)
        findings.append(Finding(kind, thruster or None, _present(w), _present(confidence), detail))
    return phase, authority, tuple(findings)
