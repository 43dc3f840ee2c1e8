"""Random and mutated bytes into the whole receive path of an engaged companion."""

import itertools
import math
import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hil.config import Config
from hil.flight.companion import Companion
from hil.link.framing import Parser, mavlink, unpack
from hil.outputs import gate
from sitl.builtin import BuiltinVehicle
from tests.hil.flight.failsafe.watch import in_current
from tests.hil.rig import Log, Rig

HEADER = mavlink.HEADER_LEN_V2
OUTPUTS = mavlink.MAVLINK_MSG_ID_SERVO_OUTPUT_RAW
ODD_FLOATS = [struct.pack("<f", x) for x in (math.nan, math.inf, -3e38, 1e-45, 19.0, 1e6, 0.0)]


class Flight:
    """What a companion heard until it had engaged, and in the second after that."""

    def __init__(self, heard, engaged_at):
        self._before, self.batches = heard[:engaged_at], heard[engaged_at:]

    def engaged_companion(self):
        companion = Companion(Config(), Log())
        for data, now in self._before:
            companion.exchange(data, now)
        assert companion.status().phase == "engaged"
        return companion


@pytest.fixture(scope="module")
def flight():
    heard = []
    with BuiltinVehicle(in_current(), gate.script()) as vehicle:
        rig = Rig(vehicle)
        rig.process.inbound = lambda data: heard.append((data, vehicle.t)) or data
        rig.engage(0.5)
        engaged_at = len(heard)
        rig.run(1)
    return Flight(heard, engaged_at)


def resealed(frame, place, patch):
    """The frame with other content and a good checksum, as a faulty sender would make it."""
    size = mavlink.mavlink_map[frame.msgid].unpacker.size
    payload = frame.raw[HEADER:-2].ljust(size, b"\0")
    place %= size
    payload = (payload[:place] + patch + payload[place + len(patch) :])[:size]
    body = bytes([size]) + frame.raw[2:HEADER] + payload
    crc = mavlink.x25crc(body + bytes([mavlink.mavlink_map[frame.msgid].crc_extra])).crc
    return frame.raw[:1] + body + struct.pack("<H", crc)


def obeying(data, pwm):
    """The recorded bytes, with the outputs that a gate would give for this command instead."""
    frames = Parser().feed(data)
    return b"".join(
        resealed(frame, 4, struct.pack("<4H", *pwm)) if frame.msgid == OUTPUTS else frame.raw
        for frame in frames
    )


def pwm_after(flight, damage):
    companion, parser, sent = flight.engaged_companion(), Parser(), []
    for index, (data, now) in enumerate(flight.batches):
        data = damage(index, obeying(data, sent[-1]) if sent else data)
        frames = parser.feed(companion.exchange(data, now))
        overrides = [f for f in frames if f.msgid == mavlink.MAVLINK_MSG_ID_RC_CHANNELS_OVERRIDE]
        sent += [unpack(frame)[-6:-2] for frame in overrides]
    assert all(math.isfinite(w) for w in companion.status().w_hat)
    return sent


def is_safe(pwm):
    return pwm == (0, 0, 0, 0) or all(1100 <= value <= 1900 for value in pwm)


@settings(max_examples=40)
@given(st.lists(st.binary(max_size=80), min_size=1, max_size=20))
def test_noise_between_frames_leaves_it_driving(flight, noise):
    sent = pwm_after(flight, lambda index, data: data + noise[index % len(noise)])
    assert len(sent) >= 10
    assert all(is_safe(pwm) and pwm[0] for pwm in sent)


patches = st.one_of(st.sampled_from(ODD_FLOATS), st.binary(min_size=1, max_size=8))
places = st.one_of(st.integers(0, 8).map(lambda word: 4 * word), st.integers(0, 60))


@settings(max_examples=120)
@given(st.lists(st.tuples(places, patches), min_size=1, max_size=12), st.integers(1, 9))
def test_no_content_brings_an_exception_or_bad_pwm(flight, mutations, every):
    counter = itertools.count(1)

    def mutate(frame):
        turn, skipped = divmod(next(counter), every)
        return frame.raw if skipped else resealed(frame, *mutations[turn % len(mutations)])

    def damage(index, data):
        return data if index < 4 else b"".join(map(mutate, Parser().feed(data)))

    sent = pwm_after(flight, damage)
    assert sent
    assert all(map(is_safe, sent))
