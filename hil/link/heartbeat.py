"""Announce this rov-ftc, and make sure that it is the only one on the vehicle."""

from hil.errors import RunError
from hil.link.framing import Frame, Sender, mavlink, unpack
from hil.outputs import gate
from hil.vehicle.clock import Timer

LISTEN_S = 1.2
_HELLO_S, _HEARTBEAT_S = 0.4, 1.0
_MARK = 0xF7C
"""In the top bits of a heartbeat's `custom_mode`: other programs use component 191 too."""
_NONCE_BITS = 20
_HELLO_COMPONENT = mavlink.MAV_COMP_ID_USER1
"""Routers keep an id's messages from any client that has used it, so listen under another."""


class Heartbeat:
    def __init__(self, system: int, nonce: int) -> None:
        self.hello = Sender(system or 1, _HELLO_COMPONENT)
        self.alone = False
        """It has listened for long enough to take the vehicle."""
        self._nonce = nonce % (1 << _NONCE_BITS)
        self._timer = Timer(_HELLO_S)
        self._listening_since: float | None = None

    def hear(self, frame: Frame, system: int) -> None:
        """Take another component's heartbeat. Raises RunError if that rov-ftc has the right."""
        if frame.system != system or frame.component not in (gate.COMPONENT, _HELLO_COMPONENT):
            return
        mark, nonce = divmod(unpack(frame)[0], 1 << _NONCE_BITS)
        if mark != _MARK or nonce == self._nonce:
            return
        # One that runs beats one that is starting; between equals, the lower nonce wins.
        if (frame.component != gate.COMPONENT, nonce) < (not self.alone, self._nonce):
            raise RunError(
                f"another rov-ftc is already running on vehicle {system}: stop that one first"
            )
        self._timer.period_s = _HELLO_S  # Answer it before it has finished listening.

    def listen(self, now: float, system: int | None, sender: Sender) -> None:
        """`system` is the vehicle's id, once it has been found."""
        if system is not None and not self.alone:
            self.hello.mav.srcSystem = sender.mav.srcSystem = system
            if self._listening_since is None:
                self._listening_since = now
            self.alone = now - self._listening_since >= LISTEN_S

    def beat(self, now: float, t: float, sender: Sender) -> bool:
        """Send a heartbeat if one is due, and say whether it did."""
        if not self._timer.due(now, t):
            return False
        self._timer.period_s = _HEARTBEAT_S if self.alone else _HELLO_S
        (sender if self.alone else self.hello).mav.heartbeat_send(
            mavlink.MAV_TYPE_ONBOARD_CONTROLLER,
            mavlink.MAV_AUTOPILOT_INVALID,
            0,
            _MARK << _NONCE_BITS | self._nonce,
            mavlink.MAV_STATE_ACTIVE if self.alone else mavlink.MAV_STATE_BOOT,
        )
        return True

    def poll(self, now: float, t: float, system: int | None, sender: Sender) -> None:
        """`listen` and `beat`, for a caller with no budget to keep."""
        self.listen(now, system, sender)
        self.beat(now, t, sender)
