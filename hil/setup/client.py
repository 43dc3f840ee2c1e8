"""Ask an autopilot for one thing at a time, and wait for the answer."""

import itertools
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, Protocol

from hil.errors import RunError
from hil.link import requests
from hil.link.framing import Frame, Parser, Sender, decode, mavlink
from hil.outputs import gate
from hil.setup.parameter_file import Firmware
from hil.vehicle.telemetry import AUTOPILOT, Telemetry

COMPONENT = 193
"""Not the gate's 191. No heartbeat is ever sent, so this cannot pass for the ground station."""

FIND_S = 10.0
_POLL_S = 0.02
_REPLY_S = 0.5
_TRIES = 6
_REBOOT_S = 90.0
_ASK_TO_REBOOT_AGAIN_S = 10.0
_LOST_UPTIME_S = 2.0

Match = Callable[[Any], bool]


class Pipe(Protocol):
    """The part of `hil.link.connection.Link` that a client uses."""

    url: str
    problem: str

    def read(self, timeout_s: float) -> bytes: ...

    def write(self, data: bytes) -> None: ...


class Client:
    """Blocks, so it is for tools and never for the control loop. Raises RunError on silence."""

    def __init__(
        self, link: Pipe, system: int = 0, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.clock = clock
        self.telemetry = Telemetry(system)
        self.sender = Sender(system or 1, COMPONENT)
        self.companion_heard = False
        """Whether a running rov-ftc has spoken on this link."""
        self.board_id = 0
        """ArduPilot's number for a microcontroller board, once `firmware` has asked; else 0."""
        self._link = link
        self._parser = Parser()
        self._unread: deque[Frame] = deque()
        self._stamps = itertools.count(time.time_ns())

    def connect(self) -> None:
        """Wait for an ArduSub's heartbeat."""
        deadline = self.clock() + FIND_S
        while not self.telemetry.found:
            if self.clock() > deadline:
                cause = self._link.problem or "no ArduSub heartbeat"
                raise RunError(
                    f"no vehicle on {self._link.url} after {FIND_S:.0f} s ({cause}). Check the "
                    "address and that the autopilot is on; BlueOS offers tcp:127.0.0.1:5777."
                )
            # A UDP server answers only those who have spoken.
            self.sender.mav.timesync_send(0, next(self._stamps))
            self.wait("HEARTBEAT", _REPLY_S)
        self.sender = Sender(self.telemetry.system, COMPONENT)

    def messages(self, duration_s: float) -> Iterator[Any]:
        """Send what is queued, then yield what the autopilot says for that long."""
        self._link.write(b"".join(self.sender.take()))
        deadline = self.clock() + duration_s
        while self._unread or self.clock() < deadline:
            if not self._unread:
                self._unread.extend(self._parser.feed(self._link.read(_POLL_S)))
                continue
            frame = self._unread.popleft()
            self.telemetry.feed(frame)
            if frame.system != self.telemetry.system:
                continue
            self.companion_heard |= frame.component == gate.COMPONENT and b"FTC_W" in frame.raw
            if frame.component == AUTOPILOT and (message := decode(frame)) is not None:
                yield message

    def pause(self, duration_s: float) -> None:
        for _ in self.messages(duration_s):
            pass

    def wait(self, kind: str, timeout_s: float, match: Match = lambda _: True) -> Any:
        """The next matching message of a kind, or None."""
        heard = self.messages(timeout_s)
        return next((one for one in heard if one.get_type() == kind and match(one)), None)

    def ask(self, send: Callable[[], None], kind: str, match: Match = lambda _: True) -> Any:
        """Send until a matching answer comes; None if it never does."""
        for _ in range(_TRIES):
            send()
            if (answer := self.wait(kind, _REPLY_S, match)) is not None:
                return answer
        return None

    def command(self, number: int, *values: float) -> None:
        """Queue a COMMAND_LONG."""
        requests.command(self.sender, self.telemetry, number, *values)

    def uptime_s(self) -> float | None:
        """One round trip. Whatever is read after it is fresh."""
        stamp = next(self._stamps)
        self.sender.mav.timesync_send(0, stamp)
        echo = self.wait("TIMESYNC", _REPLY_S, lambda echo: echo.ts1 == stamp)
        return None if echo is None else echo.tc1 / 1e9

    def is_armed(self) -> bool:
        """By a heartbeat sent after this call began: the link may hold old ones."""
        self._require_uptime_s()
        if self.wait("HEARTBEAT", FIND_S) is None:
            raise self.silence("its heartbeat")
        return self.telemetry.armed

    def firmware(self) -> Firmware:
        """This also gives `telemetry.uid` and `board_id`."""
        wanted = mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION
        answer = self.ask(lambda: self.command(*wanted), "AUTOPILOT_VERSION")
        if answer is None:
            raise self.silence("its firmware version")
        self.board_id = answer.board_version >> 16
        major, minor, patch, _ = answer.flight_sw_version.to_bytes(4, "big")
        return major, minor, patch

    def gate_status(self, timeout_s: float) -> tuple[int, int] | None:
        """The gate's version and state once it has started, or as last heard; None if silent."""
        status = None
        for message in self.messages(timeout_s):
            named = message.get_type() == "NAMED_VALUE_FLOAT" and message.name == gate.STATUS_NAME
            if named and 0 <= message.value < 1e6:
                status = divmod(round(message.value), 100)
                if status[1] != gate.GateState.STARTING:
                    break
        return status

    def remix_report(self, timeout_s: float) -> gate.RemixReport | None:
        """The same of the remix. None from a gate that speaks only protocol 1."""
        report = None
        for message in self.messages(timeout_s):
            named = message.get_type() == "NAMED_VALUE_FLOAT" and message.name == gate.REMIX_NAME
            if named and 0 <= message.value < 1e6:
                report = gate.RemixReport.read(message.value)
                if report.state != gate.GateState.STARTING:
                    break
        return report

    def reboot(self) -> None:
        """Return once the autopilot's uptime shows that it has started again."""
        uptime, heard_at = self._require_uptime_s(), self.clock()
        ask_at, deadline = heard_at, heard_at + _REBOOT_S
        while self.clock() < deadline:
            if self.clock() >= ask_at and self.clock() - heard_at < _REPLY_S:
                self.command(mavlink.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN, 1)
                ask_at = self.clock() + _ASK_TO_REBOOT_AGAIN_S
            if self.wait("COMMAND_ACK", _REPLY_S, _refuses_reboot) is not None:
                raise RunError("the autopilot refused to reboot. Disarm it and try again.")
            if (latest := self.uptime_s()) is None:
                continue
            # After a long silence, a new uptime can exceed a short old one, but not keep pace.
            if latest < uptime + max(self.clock() - heard_at - _LOST_UPTIME_S, 0.0):
                self.telemetry = Telemetry(self.telemetry.system)
                self.connect()
                return
            uptime, heard_at = latest, self.clock()
        raise RunError(
            f"the autopilot did not restart within {_REBOOT_S:.0f} s. Restart it from BlueOS, "
            "or switch the vehicle off and on, and run rov-ftc check."
        )

    def silence(self, what: str) -> RunError:
        cause = f" ({self._link.problem})" if self._link.problem else ""
        return RunError(
            f"the autopilot on {self._link.url} did not send {what}{cause}. "
            "Check that the link carries data both ways."
        )

    def _require_uptime_s(self) -> float:
        """Patient, since a borrowed link passes nothing on between a reboot and a heartbeat."""
        deadline = self.clock() + FIND_S
        while self.clock() < deadline:
            if (uptime := self.uptime_s()) is not None:
                return uptime
        raise self.silence("an answer")


def _refuses_reboot(ack: Any) -> bool:
    ours = ack.command == mavlink.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN
    return bool(ours and ack.result != mavlink.MAV_RESULT_ACCEPTED)
