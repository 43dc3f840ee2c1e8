"""No attitude sample waits for later bytes."""

import pytest

from hil.link.batching import read_batch
from hil.link.framing import Parser, Sender, mavlink


def frames(version_1):
    mav = Sender(7, 1).mav
    messages = mav.raw_imu_encode(5, *[9] * 9), mav.attitude_encode(5, *[0.5] * 6)
    return [message.pack(mav, force_mavlink1=version_1) for message in messages]


@pytest.mark.parametrize("version_1", [False, True])
def test_however_the_stream_is_cut_a_sample_is_handed_on_as_it_ends(version_1):
    imu, attitude = frames(version_1)
    for cut in range(1, len(imu + attitude)):
        chunks, parser, heard = [(imu + attitude)[:cut], (imu + attitude)[cut:], imu], Parser(), []
        while mavlink.MAVLINK_MSG_ID_ATTITUDE not in heard:
            batch = read_batch(lambda _, chunks=chunks: chunks.pop(0), 60.0, parser.mid_frame)
            heard += [frame.msgid for frame in parser.feed(batch)]
        assert chunks == [imu]


def test_other_frames_are_gathered_until_the_link_is_silent():
    imu, _ = frames(False)
    chunks = [imu, imu, b"", imu]
    assert read_batch(lambda _: chunks.pop(0), 60.0, mid_frame=False) == 2 * imu
