from hypothesis import given
from hypothesis import strategies as st
from pymavlink import mavutil
from pymavlink.dialects.v10 import ardupilotmega as version_one

from hil.link.framing import Parser, Sender, decode, mavlink, unpack


def attitudes(count):
    sender = Sender(1, 1)
    for index in range(count):
        sender.mav.attitude_send(20 * index, 0.5, 0.25, index / 64, 0, 0, 0)
    return sender.take()


def raw(frames):
    return [frame.raw for frame in frames]


@given(st.lists(st.integers(1, 60), min_size=1))
def test_frames_survive_any_cutting_of_the_stream(sizes):
    frames, parser, found = attitudes(8), Parser(), []
    data = b"".join(frames)
    for size in sizes:
        found += parser.feed(data[:size])
        data = data[size:]
    assert raw(found + parser.feed(data)) == frames
    assert parser.damaged == 0


@given(st.integers(0, 27), st.integers(1, 255))
def test_one_damaged_byte_costs_one_frame_and_is_counted(place, flip):
    frames, parser = attitudes(20), Parser()
    damaged = bytearray(frames[3])
    damaged[place] ^= flip
    found = parser.feed(b"".join([*frames[:3], damaged, *frames[4:]]))
    assert raw(found) == frames[:3] + frames[4:]
    assert parser.damaged == 1


@given(st.binary(max_size=600))
def test_frames_are_found_again_after_any_noise(noise):
    frames = attitudes(20)
    assert raw(Parser().feed(noise + b"".join(frames)))[-20:] == frames


def test_trimmed_zeros_are_put_back():
    (frame,) = Parser().feed(attitudes(2)[1])
    assert unpack(frame) == (20, 0.5, 0.25, 1 / 64, 0, 0, 0)
    assert decode(frame).pitch == 0.25


def test_mavlink_1_and_signed_frames_are_read():
    old = version_one.MAVLink(None, 7, 1)
    signer = Sender(8, 1)
    signer.mav.signing.secret_key, signer.mav.signing.sign_outgoing = bytes(32), True
    signer.mav.attitude_send(2, 0, 0, 1, 0, 0, 0)
    data = old.attitude_encode(1, 0, 0, 1, 0, 0, 0).pack(old) + signer.take()[0]
    found = Parser().feed(data + attitudes(1)[0])
    assert [(frame.system, unpack(frame)[0]) for frame in found] == [(7, 1), (8, 2), (1, 0)]


def test_a_real_log_gives_every_frame_that_pymavlink_finds(real_data):
    path = real_data / "heavy_surface.tlog"
    log, theirs = mavutil.mavlink_connection(str(path)), []
    while message := log.recv_msg():
        if message.get_type() == "ATTITUDE":
            theirs.append(message.time_boot_ms)
    log.close()
    ours = [unpack(frame)[0] for frame in Parser().feed(path.read_bytes()) if frame.msgid == 30]
    assert len(theirs) > 1000
    assert set(ours) >= set(theirs)


@given(st.lists(st.integers(0, 65535), min_size=18, max_size=18), st.binary(max_size=249))
def test_a_packed_command_is_byte_for_byte_pymavlinks(channels, payload):
    ours, theirs = Sender(7, 191), Sender(7, 191)
    ours.mav.seq = theirs.mav.seq = 255
    override, extension = (
        mavlink.MAVLINK_MSG_ID_RC_CHANNELS_OVERRIDE,
        mavlink.MAVLINK_MSG_ID_V2_EXTENSION,
    )
    ours.send_packed(override, *channels[:8], 7, 1, *channels[8:])
    ours.send_packed(extension, 40000, 0, 7, 1, payload)
    theirs.mav.rc_channels_override_send(7, 1, *channels)
    theirs.mav.v2_extension_send(0, 7, 1, 40000, payload.ljust(249, b"\0"))
    assert ours.take() == theirs.take()
