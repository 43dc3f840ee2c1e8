"""A tick as one ROS 2 message in CDR, which Foxglove and PlotJuggler both read.

The controller's numbers sit at fixed offsets, so one `struct.pack` writes them and numpy reads them
by the thousand. Floats keep all 64 bits: a replay must start from exactly what the controller saw.
Format version 1 is the same, but ends before `sample`; one of version 2, before `depth`.
"""

import math
import struct
from functools import cache, lru_cache
from typing import Any, NamedTuple

from ftc.frame import HORIZONTAL, Frame
from ftc.sample import Sample
from ftc.signals import Command, Finding, Handling, State, Step
from hil.flight.records import Tick

SCHEMA_NAME = "rov_ftc/msg/Tick"

PARTS = {
    "Pose": ("north", "east", "heading"),
    "Body": ("surge", "sway", "yaw"),
    "Vector": ("x", "y", "z"),
}
"""Besides these, `Thrusters` has `t1`, `t2` and so on, for each thruster of the frame."""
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
"""A `uint16` for each thruster, 0 when absent."""
FLAGS = ("has_command", "has_step", "diagnose", "saturated", "arrived")
HEADER = b"\x00\x01\x00\x00"
"""Little-endian CDR. Alignment counts from the end of this."""

_COUNT = struct.Struct("<I")
_FINDING = struct.Struct("<ddI")
_HANDLING = struct.Struct(f"<{len(Handling._fields)}d")
_NAN = math.nan
_NAN3 = (_NAN,) * 3
_HELD = len(HORIZONTAL)
"""A vector may cover these first thrusters alone, as the controller's do. The rest are absent."""
_NO_THRUST: Any = (_NAN,) * _HELD
_NO_COMMAND = Command(_NO_THRUST, _NO_THRUST, _NAN3, diagnose=False)


class Shape(NamedTuple):
    """Where the numbers of a message lie."""

    columns: dict[str, slice]
    """Of each of `FLOATS`, among the `floats` leading numbers."""
    floats: int
    fixed: struct.Struct
    sample: struct.Struct
    last: struct.Struct


@cache
def shape(thrusters: int) -> Shape:
    widths = {"float64": 1, "Thrusters": thrusters} | {k: len(v) for k, v in PARTS.items()}
    columns, floats = {}, 0
    for name, kind in FLOATS.items():
        columns[name] = slice(floats, floats := floats + widths[kind])
    fixed = struct.Struct(f"<4s{floats}d{2 * thrusters}H{len(FLAGS)}?3x")
    sample, last = struct.Struct(f"<d{thrusters}d9d"), struct.Struct(f"<d{thrusters}d?")
    return Shape(columns, floats, fixed, sample, last)


def schema(frame: Frame = HORIZONTAL) -> str:
    """The message's definition in `ros2msg` form."""
    tick = [f"{k if k == 'float64' else 'rov_ftc/' + k} {name}" for name, k in FLOATS.items()]
    tick += [f"rov_ftc/Pwm {name}" for name in OUTPUTS] + [f"bool {name}" for name in FLAGS]
    tick += ["string phase", "string authority"]
    tick += ["rov_ftc/Finding[] findings", "rov_ftc/Sample[] sample"]
    tick += ["rov_ftc/Handling[] handling"]
    tick += ["float64 depth", "rov_ftc/Thrusters gate_probe", "bool remixing"]
    parts = {kind: [f"float64 {name}" for name in names] for kind, names in PARTS.items()}
    for kind, number in (("Thrusters", "float64"), ("Pwm", "uint16")):
        parts[kind] = [f"{number} t{i + 1}" for i in range(len(frame))]
    parts["Finding"] = ["float64 w", "float64 confidence", "uint32 thruster"]
    parts["Finding"] += ["string kind", "string detail"]
    vectors = [f"rov_ftc/Vector {name}" for name in ("acceleration", "gyro", "velocity")]
    parts["Sample"] = ["float64 t", "rov_ftc/Thrusters force", *vectors, "string obstacle"]
    parts["Handling"] = [f"float64 {name}" for name in Handling._fields]
    for kind, lines in parts.items():
        tick += ["=" * 80, f"MSG: rov_ftc/{kind}", *lines]
    return "\n".join(tick) + "\n"


def encode(tick: Tick, frame: Frame | None = None) -> bytes:
    """With no `frame`, of motors 1 to 4 alone.

    Raises ValueError or `struct.error` if a value does not fit.
    """
    cut, frame = frame is None, frame or HORIZONTAL
    count = len(frame)
    columns, floats, fixed, numbers, last = shape(count)

    def each(values: Any, absent: float = _NAN) -> Any:
        if values is None:
            return (absent,) * count
        if cut:
            return values[:count]
        if len(values) not in (count, _HELD):
            raise ValueError(f"{len(values)} values for the {frame.name} frame")
        return values if len(values) == count else (*values, *(absent,) * (count - _HELD))

    state, phase, volts, servo, given, step, pwm, sample, depth, gate_probe, remixing = tick
    command = given or _NO_COMMAND
    if step is None:
        terms = (_NAN,) * (floats - columns["eta_d"].start)
        flags, tail = (False, False), _tail(fixed.size, phase, "", ())
    else:
        terms = (
            *step.eta_d, *step.error, *step.tau_c, *step.d_hat, step.residual, step.threshold,
            *each(step.w_hat), *each(step.confidence), *each(step.force), *each(step.probe),
        )  # fmt: skip
        flags = (step.saturated, step.arrived)
        tail = _tail(fixed.size, phase, step.authority, step.findings)
    data = fixed.pack(
        HEADER, state.t, *state.eta, *state.nu, _NAN if volts is None else volts,
        *each(command.lower), *each(command.upper), *command.sticks, *each(command.engage),
        *(command.target or _NAN3), _NAN if command.speed is None else command.speed,
        *(command.jump or _NAN3), *each(command.suspicion), *terms, *each(servo, 0), *each(pwm, 0),
        given is not None, step is not None, command.diagnose, *flags,
    ) + tail + _COUNT.pack(sample is not None)  # fmt: skip
    if sample is not None:
        motion = (*(sample.acceleration or _NAN3), *sample.gyro, *(sample.velocity or _NAN3))
        data += bytes(_padding(len(data))) + numbers.pack(sample.t, *each(sample.force), *motion)
        data += _string(sample.obstacle)
    data += _COUNT.pack(command.handling is not None)
    data += bytes(_padding(len(data)))
    if command.handling is not None:
        data += _HANDLING.pack(*command.handling)
    return data + last.pack(_NAN if depth is None else depth, *each(gate_probe), remixing)


def decode(data: bytes, frame: Frame = HORIZONTAL) -> Tick:
    count = len(frame)
    columns, floats, fixed, numbers, last = shape(count)
    row = fixed.unpack_from(data)[1:]
    v: dict[str, Any] = {
        name: row[span.start] if FLOATS[name] == "float64" else row[span]
        for name, span in columns.items()
    }
    if count > _HELD:
        v.update((name, _covered(v[name])) for name in FLOATS if FLOATS[name] == "Thrusters")
    servo, pwm = (_covered(row[at : at + count], 0) for at in (floats, floats + count))
    has_command, has_step, diagnose, saturated, arrived = row[-len(FLAGS) :]
    phase, at = _read_string(data, fixed.size)
    authority, at = _read_string(data, at)
    findings, at = _read_findings(data, at)
    command = step = sample = None
    if has_command:
        optional = {n: _present(v[n]) for n in ("engage", "target", "speed", "jump", "suspicion")}
        command = Command(v["lower"], v["upper"], v["sticks"], diagnose, **optional)
    if has_step:
        v.update(saturated=saturated, authority=authority, arrived=arrived, findings=findings)
        step = Step(*(v[name] for name in Step._fields))
    if at < len(data) and _COUNT.unpack_from(data, at)[0]:
        at += _COUNT.size + _padding(at + _COUNT.size)
        s: Any = numbers.unpack_from(data, at)
        obstacle, at = _read_string(data, at + numbers.size)
        motion = _present(s[-9:-6]), s[-6:-3], _present(s[-3:])
        sample = Sample(s[0], s[1:-9], *motion, obstacle)
    else:
        at += _COUNT.size
    if command and at < len(data) and _COUNT.unpack_from(data, at)[0]:
        at += _COUNT.size + _padding(at + _COUNT.size)
        command = command._replace(handling=Handling(*_HANDLING.unpack_from(data, at)))
        at += _HANDLING.size
    else:
        at += _COUNT.size + _padding(at + _COUNT.size)
    ending: tuple[Any, ...] = ()
    if at < len(data):
        depth, *gate_probe, remixing = last.unpack_from(data, at)
        ending = _present(depth), _present(tuple(gate_probe)), remixing
    return Tick(
        State(v["t"], v["eta"], v["nu"]),
        phase,
        _present(v["volts"]),
        servo if any(servo) else None,
        command,
        step,
        pwm if any(pwm) else None,
        sample,
        *ending,
    )


def _covered(values: tuple[Any, ...], absent: float = _NAN) -> tuple[Any, ...]:
    """A vector as long as it was before `encode` filled it up."""
    return values[:_HELD] if all(x == absent or math.isnan(x) for x in values[_HELD:]) else values


def _present(value: Any) -> Any:
    absent = all(map(math.isnan, value)) if isinstance(value, tuple) else math.isnan(value)
    return None if absent else value


def _padding(at: int) -> int:
    """Before a 64-bit number that would come `at` bytes into a message."""
    return -(at - len(HEADER)) % 8


def _string(text: str) -> bytes:
    """A CDR string, padded for the 32-bit number or string that follows."""
    raw = text.encode(errors="replace") + b"\0"
    return _COUNT.pack(len(raw)) + raw + bytes(-len(raw) % 4)


@lru_cache(maxsize=32)
def _tail(start: int, phase: str, authority: str, findings: tuple[Finding, ...]) -> bytes:
    tail = _string(phase) + _string(authority) + _COUNT.pack(len(findings))
    for kind, thruster, w, confidence, detail in findings:
        numbers = (_NAN if value is None else value for value in (w, confidence))
        tail += bytes(_padding(start + len(tail))) + _FINDING.pack(*numbers, thruster or 0)
        tail += _string(kind) + _string(detail)
    return tail


def _read_string(data: bytes, at: int) -> tuple[Any, int]:
    (length,) = _COUNT.unpack_from(data, at)
    at += _COUNT.size
    return data[at : at + length - 1].decode(errors="replace"), at + length + -length % 4


def _read_findings(data: bytes, at: int) -> tuple[tuple[Finding, ...], int]:
    (count,) = _COUNT.unpack_from(data, at)
    at += _COUNT.size
    findings = []
    for _ in range(count):
        at += _padding(at)
        w, confidence, thruster = _FINDING.unpack_from(data, at)
        kind, at = _read_string(data, at + _FINDING.size)
        detail, at = _read_string(data, at)
        findings.append(Finding(kind, thruster or None, _present(w), _present(confidence), detail))
    return tuple(findings), at
