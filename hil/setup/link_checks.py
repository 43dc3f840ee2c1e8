"""What only a live vehicle shows: the gate, the streams, the position's health and the delay."""

import contextlib
import statistics
from collections import Counter
from collections.abc import Iterator

from hil.link.framing import mavlink
from hil.link.requests import RATES_HZ
from hil.link.uplink import COMMAND_S
from hil.outputs import gate
from hil.outputs.gate import GateState
from hil.setup.client import Client
from hil.setup.findings import Finding, ok, problem, unknown, warning
from hil.setup.rehearsal import rehearse
from hil.setup.vehicle_checks import NO_HOLD

_MEASURE_S = 2.0
_SETTLE_S = 1.0
"""A stream changes its rate only after one more of its old intervals."""
_ENOUGH = 0.7
"""The share of its wanted rate that a stream must reach."""
_TOO_FEW = 0.35
_DEFAULT_INTERVAL = 0
_BESIDE_S = 0.5
_GOOD_DELAY_S = 0.04
_MOST_DELAY_S = gate.TIMEOUT_S / 2
_MOST_LOST = 0.1
_STREAMS_FIX = (
    "Let any parameter download finish. Stop the ground station from setting stream rates. "
    "On a serial link, use 921600 baud."
)

_POSITION = mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED
_GATE_PROBLEMS: dict[int, tuple[str, str]] = {
    GateState.STARTING: ("has not finished starting", "Try again, then reboot the autopilot."),
    GateState.NO_MOTORS: (
        "finds no output for one of motors 1 to 4",
        "On a stock Heavy, set SERVO1_FUNCTION to SERVO4_FUNCTION to 33, 34, 35 and 36.",
    ),
    GateState.NO_SPARES: (
        "cannot have its spare outputs",
        "Set SERVO29_FUNCTION to SERVO32_FUNCTION to 0, and give no output functions 106 to 109.",
    ),
    GateState.NO_QUEUE: (
        "cannot receive MAVLink, since other scripts have taken every registration",
        "Remove one of those scripts, and reboot the autopilot.",
    ),
    GateState.FAILED: (
        "has stopped on an error",
        "Note the error among the ground station's messages, and reboot the autopilot.",
    ),
}
_REMIX_PROBLEMS = _GATE_PROBLEMS | {
    GateState.NO_SPARES: (
        "could not have outputs 24 to 28 as spares",
        "Set SERVO24_FUNCTION to SERVO28_FUNCTION to 0, give no output functions 101 to 105, "
        "and reboot the autopilot.",
    ),
    GateState.OTHER_FRAME: (
        "started on a frame that it does not know",
        "Set FRAME_CONFIG to 2 for a Heavy or 1 for a standard BlueROV2, and reboot.",
    ),
    GateState.OTHER_FIRMWARE: ("cannot read this ArduSub's mixer", "Update ArduSub."),
}


def judge_gate(status: tuple[int, int] | None) -> Finding:
    """From the gate's version and state."""
    fix = "Run rov-ftc setup --connect URL."
    if status is None:
        return problem("gate", "The gate script is not running.", fix)
    version, state = status
    if version != gate.VERSION:
        return problem("gate", f"The gate is version {version}, not {gate.VERSION}.", fix)
    if state in _GATE_PROBLEMS:
        text, fix = _GATE_PROBLEMS[state]
        return problem("gate", f"The gate {text}.", fix)
    doing = "driving the thrusters" if state == GateState.DRIVING else "ready"
    return ok("gate", f"Version {version} is {doing}.")


def judge_remix(report: gate.RemixReport | None) -> Finding:
    """Of a gate that runs. One that cannot remix can still hold station."""
    if report is None or report.version != gate.REMIX_VERSION:
        text = "This gate can hold station, but is of a version that cannot remix."
        return warning("remix", text, "Run rov-ftc setup --connect URL, which upgrades it.")
    if report.state != GateState.READY:
        text, fix = _REMIX_PROBLEMS.get(report.state, _GATE_PROBLEMS[GateState.FAILED])
        return warning("remix", f"There can be no remix: the gate {text}.", fix)
    motors = ", ".join(str(motor + 1) for motor in report.motors)
    return ok(
        "remix", f"The gate is remixing motors {motors}." if motors else "The gate can remix."
    )


def check_streams(client: Client, needs_position: bool = True) -> Iterator[Finding]:
    """Measure the rates that the link gives when asked, and the position's health with them."""
    rates = _measure(client)
    if slow := _below(rates, _ENOUGH):
        with _raised(client, slow):
            client.pause(_SETTLE_S)
            rates = _measure(client)
    has_position = rates[_POSITION] > 0
    if has_position and client.telemetry.ekf_ok:
        yield ok("position", "The EKF is healthy and has a position.")
    elif not has_position and not needs_position:
        yield warning("position", f"The EKF has no position. {NO_HOLD}", "For that, fit a DVL.")
    else:
        text = "The EKF is unhealthy." if has_position else "The EKF has no position."
        fix = "Put the vehicle in water, with the DVL on and within range of the bottom."
        yield problem("position", text, fix)
    # With no position that stream stops, which is no fault of the link.
    yield _judge_rates({key: rate for key, rate in rates.items() if key != _POSITION or rate})


def check_delay(client: Client) -> Iterator[Finding]:
    """Measure the round trip under the load of holding station, and the rate that gets through."""
    # A rov-ftc that may be driving is that load already, and twice as much would unseat it.
    beside = client.companion_heard and client.telemetry.armed
    attitude = mavlink.MAVLINK_MSG_ID_ATTITUDE
    with _raised(client, [] if beside else [attitude]):
        client.pause(0.0 if beside else _SETTLE_S)
        load = rehearse(client, _BESIDE_S if beside else COMMAND_S)
    if not load.sent:
        yield unknown("delay", "No attitude came, so there was nothing to answer.", _STREAMS_FIX)
        return
    if not load.trips_s:
        raise client.silence("an answer")
    median, lost = statistics.median(load.trips_s), load.sent - len(load.trips_s)
    in_time = sum(trip < gate.TIMEOUT_S for trip in load.trips_s) / load.span_s
    under = (
        "beside the running rov-ftc, whose rate rov-ftc status shows"
        if beside
        else f"with {in_time:.0f} of {1 / COMMAND_S:.0f} commands a second getting through"
    )
    text = (
        f"A round trip takes {median * 1000:.0f} ms, at worst {max(load.trips_s) * 1000:.0f} ms, "
        f"{under}; {lost} of {load.sent} were lost."
    )
    fix = (
        "Run rov-ftc on the vehicle's own computer, by UDP rather than TCP, or over USB or a "
        "serial link at 921600 baud."
    )
    if load.queued:
        text += " A queue built up, so the link has no room for rov-ftc."
        fix = "Send the autopilot less: it reads 100 frames a second, and rov-ftc needs 30 of them."
        yield problem("delay", text, fix)
    elif median > _MOST_DELAY_S:
        yield problem("delay", text, fix)
    elif median > _GOOD_DELAY_S or lost > _MOST_LOST * load.sent:
        yield warning("delay", text, fix)
    else:
        yield ok("delay", text)


def _measure(client: Client) -> dict[int, float]:
    """Each wanted stream's rate, Hz: by the vehicle's clock if it can be read, for simulators."""
    before = client.uptime_s()
    start = client.clock()
    # Outputs above 16 come in a second SERVO_OUTPUT_RAW, as port 1.
    heard = client.messages(_MEASURE_S)
    counts = Counter(message.get_msgId() for message in heard if not getattr(message, "port", 0))
    span_s = client.clock() - start
    if before is not None and (after := client.uptime_s()) is not None and after > before:
        span_s = (after - before) * span_s / (client.clock() - start)
    return {msgid: counts[msgid] / span_s for msgid in RATES_HZ}


def _below(rates: dict[int, float], share: float) -> list[int]:
    return [msgid for msgid, rate in rates.items() if rate < share * RATES_HZ[msgid]]


@contextlib.contextmanager
def _raised(client: Client, streams: list[int]) -> Iterator[None]:
    """Ask for the wanted rates, and put the old ones back afterwards."""
    previous = {msgid: _get_interval_us(client, msgid) for msgid in streams}
    try:
        for msgid in streams:
            _set_interval(client, msgid, 1e6 / RATES_HZ[msgid])
        yield
    finally:
        for msgid, interval_us in previous.items():
            _set_interval(client, msgid, interval_us)


def _get_interval_us(client: Client, msgid: int) -> int:
    answer = client.ask(
        lambda: client.command(mavlink.MAV_CMD_GET_MESSAGE_INTERVAL, msgid),
        "MESSAGE_INTERVAL",
        lambda answer: answer.message_id == msgid,
    )
    return _DEFAULT_INTERVAL if answer is None else int(answer.interval_us)


def _set_interval(client: Client, msgid: int, interval_us: float) -> None:
    number = mavlink.MAV_CMD_SET_MESSAGE_INTERVAL
    client.ask(
        lambda: client.command(number, msgid, interval_us),
        "COMMAND_ACK",
        lambda ack: ack.command == number,
    )


def _judge_rates(rates: dict[int, float]) -> Finding:
    def listed(streams: list[int]) -> str:
        names = {msgid: mavlink.mavlink_map[msgid].msgname for msgid in streams}
        return ", ".join(f"{names[key]} {rates[key]:.0f} of {RATES_HZ[key]} Hz" for key in streams)

    slow = _below(rates, _ENOUGH)
    if not slow:
        return ok("streams", f"{listed(list(rates))}.")
    # Holding station does not need the accelerometer.
    needed = set(_below(rates, _TOO_FEW)) - {mavlink.MAVLINK_MSG_ID_RAW_IMU}
    judge = problem if needed else warning
    return judge("streams", f"Too slow, even when asked: {listed(slow)}.", _STREAMS_FIX)
