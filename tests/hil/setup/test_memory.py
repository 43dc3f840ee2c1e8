"""`check` and `setup` on microcontroller boards, where memory is scarce."""

import pytest

from hil.link.framing import Parser, Sender, decode, mavlink
from sitl.builtin import BuiltinVehicle
from sitl.router import Router
from sitl.scenario import Scenario
from tests.hil.setup.line import Line
from tests.hil.setup.test_install import GATE, is_stock, scripts

PIXHAWK_1, PIXHAWK_4 = 9, 50
KB = 1024


def board(number, free, with_gate=None, heap=44032):
    """A stock vehicle that gives this board id, and so much free memory before and after setup."""
    line = Line(Router(BuiltinVehicle(Scenario(), None, {"SCR_HEAP_SIZE": heap})))
    parser, autopilot = Parser(), Sender(1, 1)

    def rewritten(frame):
        if frame.msgid == mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION:
            version = decode(frame)
            version.board_version = number << 16
            autopilot.mav.send(version)
            return b"".join(autopilot.take())
        left = with_gate if line.vehicle.files else free
        if frame.msgid == mavlink.MAVLINK_MSG_ID_COMMAND_ACK and left is not None:
            autopilot.mav.meminfo_send(0, min(left, 0xFFFF), left)
        return frame.raw + b"".join(autopilot.take())

    line.inbound = lambda data: b"".join(map(rewritten, parser.feed(data)))
    return line


@pytest.mark.parametrize(
    ("number", "free", "heap", "words"),
    [
        (PIXHAWK_1, 70 * KB, 44032, "Pixhawk 1"),
        (PIXHAWK_4, 140 * KB, 44032, "140 KB are free; the gate needs 171 KB"),
        (PIXHAWK_4, 220 * KB, 200 * KB, "220 KB are free; the gate needs 225 KB"),
    ],
)
def test_a_board_without_room_is_refused_and_left_alone(capsys, number, free, heap, words):
    line = board(number, free, heap=heap)
    assert line.main("check") == 1
    said = " ".join(capsys.readouterr().out.split())
    assert words in said
    assert "sets SCR_" not in said
    assert line.main("setup", "--yes") == 1
    assert words in capsys.readouterr().err
    assert is_stock(line)
    assert line.parameter("SCR_HEAP_SIZE") == heap


def test_a_board_that_does_not_say_is_left_alone(capsys):
    line = board(PIXHAWK_4, None)
    assert line.main("setup", "--yes") == 1
    assert "how much memory" in capsys.readouterr().err
    assert is_stock(line)


def test_a_board_with_room_gets_the_gate():
    line = board(PIXHAWK_4, 220 * KB, with_gate=98 * KB)
    assert line.main("setup", "--yes") == 0
    assert scripts(line.vehicle) == GATE


def test_a_board_that_turns_out_short_is_put_back(capsys):
    line = board(PIXHAWK_4, 220 * KB, with_gate=9 * KB)
    assert line.main("setup", "--yes") == 1
    assert "9 KB are free" in capsys.readouterr().err
    assert is_stock(line)
    assert line.parameter("SCR_HEAP_SIZE") == 44032
