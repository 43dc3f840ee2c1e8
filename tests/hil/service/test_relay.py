"""The service's link, lent to `check` and `setup`, on a simulated vehicle in lock-step."""

import contextlib
import socket

import pytest

from hil.config import Config
from hil.errors import RunError
from hil.flight.companion import Companion
from hil.link.framing import Parser, Sender, mavlink
from hil.link.uplink import BUDGET_HZ
from hil.service import relay
from hil.service.requests import socket_address
from hil.setup.client import COMPONENT
from sitl.router import Router
from sitl.station import Station
from tests.hil.rig import Log
from tests.vehicles import on

pytestmark = on("lua-4.7")


class Service:
    """A router peer, and the link that the service's loop reads and writes."""

    def __init__(self, vehicle, folder):
        self.folder, self.station, self.deaf = folder, Station(), False
        self.companion = Companion(Config(), Log())
        self.shared = relay.SharedLink(self, folder, self.companion.telemetry, lambda: vehicle.t)
        self.sent = []
        self.run = Router(vehicle, self.station, self).run
        self.run(4.0)

    def exchange(self, data, now):
        self._in, self._out = b"" if self.deaf else data, b""
        self.shared.write(self.companion.exchange(self.shared.read(0.0), now))
        self.sent += Parser().feed(self._out)
        return self._out

    def read(self, _):
        return self._in

    def write(self, data):
        self._out += data

    def close(self):
        self.borrower.close()

    def borrow(self):
        self.borrower = socket.socket(socket.AF_UNIX)
        with socket_address(self.folder / relay.FILE_NAME) as address:
            self.borrower.connect(address)
        self.run(0.1)
        self.sent.clear()

    def say(self, send, times=1):
        sender = Sender(1, COMPONENT)
        for _ in range(times):
            send(sender.mav)
        self.borrower.sendall(b"".join(sender.take()))

    @property
    def relayed(self):
        return [frame.msgid for frame in self.sent if frame.component == COMPONENT]


@pytest.fixture
def service(launch, tmp_path):
    service = Service(launch(), tmp_path)
    with contextlib.closing(service.shared):
        yield service


def set_parameter(mav):
    mav.param_set_send(1, 1, b"FS_GCS_ENABLE", 2, mavlink.MAV_PARAM_TYPE_INT8)


def command(number):
    return lambda mav: mav.command_long_send(1, 1, number, 0, 1, *[0] * 6)


def test_only_set_up_messages_pass(service):
    service.borrow()
    for send in (
        command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM),
        command(mavlink.MAV_CMD_MISSION_START),
        command(mavlink.MAV_CMD_DO_SET_MODE),
        command(mavlink.MAV_CMD_DO_MOTOR_TEST),
        lambda mav: mav.command_int_send(1, 1, 0, mavlink.MAV_CMD_COMPONENT_ARM_DISARM, *[1] * 9),
        lambda mav: mav.set_mode_send(1, 1, 16),
        lambda mav: mav.manual_control_send(1, 1000, 0, 500, 0, 0),
        lambda mav: mav.rc_channels_override_send(1, 1, *[1900] * 8),
        lambda mav: mav.file.write(bytes(range(250))),
        set_parameter,
    ):
        service.say(send)
    service.run(1.5)
    assert service.relayed == [mavlink.MAVLINK_MSG_ID_PARAM_SET]
    assert not service.station.armed
    heard = Parser().feed(service.borrower.recv(1 << 20))
    assert mavlink.MAVLINK_MSG_ID_PARAM_VALUE in [frame.msgid for frame in heard]


def test_a_borrower_that_floods_and_never_reads_stays_in_the_budget(service):
    service.run(4.0)
    service.borrow()
    service.say(lambda mav: mav.timesync_send(0, 1), times=2000)
    service.run(10.0)
    assert len(service.relayed) >= 10 * (relay.RATE_HZ - 1)
    assert len(service.sent) <= 10 * BUDGET_HZ + relay.BURST


def test_arming_ends_the_loan_and_nothing_waits_for_the_disarm(service):
    service.borrow()
    service.say(set_parameter, times=500)
    service.station.arm()
    service.run(1.5)
    assert service.companion.telemetry.armed
    with pytest.raises(BrokenPipeError):
        service.say(set_parameter)
    service.borrower.close()
    service.borrow()
    service.say(command(mavlink.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN), times=3)
    service.run(0.5)
    service.station.disarm()
    service.run(2.0)
    assert not service.companion.telemetry.armed
    assert service.relayed == []


def test_nothing_passes_while_the_autopilot_is_not_heard(service):
    service.borrow()
    service.deaf = True
    service.run(3.0)
    service.say(set_parameter)
    service.run(0.5)
    service.deaf = False
    service.run(2.0)
    assert service.relayed == []
    service.say(set_parameter)
    service.run(0.1)
    assert len(service.relayed) == 1


def test_a_borrower_is_told_that_there_is_no_service(launch, tmp_path):
    with pytest.raises(RunError, match="not running"):
        relay.BorrowedLink(tmp_path)
