"""The companion's end of the protocol, against the shipped gate and the released one."""

from collections import Counter

import pytest

from hil.link.framing import Parser, Sender, mavlink
from hil.outputs import gate
from hil.outputs.gate_output import OLD_GATE, PASSTHROUGH, GateOutput
from hil.vehicle.telemetry import Telemetry
from sitl.builtin import BuiltinVehicle
from sitl.mav import Mode
from sitl.scenario import Scenario
from tests.hil.outputs.sender import PWM, RELEASED_GATE, remix_of
from tests.sitl.dive import Dive

OVERRIDE, EXTENSION = (
    mavlink.MAVLINK_MSG_ID_RC_CHANNELS_OVERRIDE,
    mavlink.MAVLINK_MSG_ID_V2_EXTENSION,
)


class Flier:
    """At each attitude sample it holds `pwm`, if that is set, and offers `remix`."""

    def __init__(self, script=None, **options):
        self.telemetry, self._parser, self._sender = Telemetry(0), Parser(), Sender(1, 191)
        self.output = GateOutput(self.telemetry, self._sender, Mode.POSHOLD, **options)
        self.pwm = self.remix = None
        self.sent = Counter()
        self.dive = Dive(BuiltinVehicle(Scenario(), script or gate.script()))
        self.dive.router.add(self)
        self.dive.stream("ATTITUDE", 50)
        self.dive.arm().run(3)

    def exchange(self, data, now):
        for frame in self._parser.feed(data):
            self.telemetry.feed(frame)
            if frame.msgid == mavlink.MAVLINK_MSG_ID_ATTITUDE and self.pwm:
                self.output.send(self.pwm, self.remix)
            elif frame.msgid == mavlink.MAVLINK_MSG_ID_ATTITUDE:
                self.output.release_hold(self.remix)
                if self.output.remix_due(self.remix):
                    self.output.send_remix(self.remix)
        frames = b"".join(self._sender.take())
        self.sent.update(frame.msgid for frame in Parser().feed(frames))
        return frames

    def frames_in(self, seconds):
        self.sent.clear()
        self.dive.run(seconds)
        return self.sent


def test_it_sends_nothing_when_healthy_a_remix_at_5_hz_and_a_probe_at_every_sample():
    flier = Flier()
    flier.remix = remix_of()
    assert flier.frames_in(1) == {}
    flier.remix = remix_of(dead=(6,))
    assert flier.frames_in(2) == {EXTENSION: 10}
    assert flier.output.remixing == (4, 5, 6, 7)
    flier.remix = remix_of(probe={2: 5})
    assert flier.frames_in(1) == {EXTENSION: 50}
    assert flier.output.remixing == (0, 1, 2, 3)
    flier.remix = None
    assert flier.frames_in(0.1) == {OVERRIDE: 1}
    assert flier.output.remixing == ()


def test_a_hold_carries_the_remix_and_ends_without_a_gap_in_it():
    flier = Flier()
    flier.pwm, flier.remix = PWM, remix_of(dead=(6,))
    assert flier.frames_in(1) == {EXTENSION: 50}
    assert flier.dive.pwm == PWM
    flier.pwm = None
    assert not flier.dive.run_until(lambda: not flier.output.remixing, 1)
    assert flier.dive.pwm != PWM


@pytest.mark.parametrize(
    ("options", "hazard"),
    [({"script": RELEASED_GATE}, OLD_GATE), ({"passthrough": True}, PASSTHROUGH)],
    ids=["old gate", "passthrough"],
)
def test_where_it_cannot_remix_it_says_so_and_holds_by_protocol_1(options, hazard):
    flier = Flier(**options)
    flier.remix = remix_of(dead=(6,))
    assert (flier.output.remix_hazard(), flier.output.hazard(False)) == (hazard, None)
    assert flier.frames_in(0.5) == {}
    flier.pwm = PWM
    assert flier.frames_in(0.5) == {OVERRIDE: 25}
    assert flier.dive.pwm == PWM
