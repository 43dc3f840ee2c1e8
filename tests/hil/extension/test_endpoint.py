"""Finding or adding the UDP endpoint, against a mock of BlueOS."""

import socket

import pytest

from hil.errors import InputError
from hil.extension import endpoint
from hil.extension.blueos import BlueOS
from hil.extension.endpoint import NAME, LinkChoice
from tests.hil.extension.mock_blueos import address, entry, free_port

SHARED = "the shared link"


class Vehicle:
    """Says what the test sets."""

    def __init__(self, blueos):
        self.armed, self.link_up, self.port = False, None, free_port()
        self.udp = f"udpin:127.0.0.1:{self.port}"
        self.link = LinkChoice(
            BlueOS(blueos.url), SHARED, self.port, lambda: self.armed, lambda: self.link_up
        )

    def look(self, times=5):
        return [self.link.look() for _ in range(times)][-1]


@pytest.fixture
def vehicle(blueos):
    return Vehicle(blueos)


def test_it_adds_one_lasting_endpoint_and_moves_to_it(blueos, vehicle):
    assert vehicle.look() == ""
    assert (blueos.changes, vehicle.link.url) == (1, vehicle.udp)
    assert address(blueos.endpoints[-1]) == ("udpout", "127.0.0.1", vehicle.port)
    assert blueos.endpoints[-1]["persistent"]


@pytest.mark.parametrize("armed", [True, None], ids=["armed", "silent"])
def test_it_adds_nothing_until_the_vehicle_says_disarmed(blueos, vehicle, armed):
    vehicle.armed = armed
    assert "once the vehicle is disarmed" in vehicle.look()
    assert (blueos.changes, vehicle.link.url) == (0, SHARED)
    vehicle.armed = False
    assert vehicle.look() == ""
    assert (blueos.changes, vehicle.link.url) == (1, vehicle.udp)


def test_a_running_service_is_not_moved_while_armed(vehicle):
    vehicle.look(1)
    vehicle.armed = True
    assert "once the vehicle is disarmed" in vehicle.look()
    assert vehicle.link.url == SHARED


@pytest.mark.parametrize("name", [NAME, "the owner's"])
def test_a_start_in_mid_dive_takes_the_endpoint_that_is_there(blueos, vehicle, name):
    blueos.endpoints += [7, {"name": None}, entry(name, "udpout", "127.0.0.1", vehicle.port)]
    vehicle.armed = True
    assert vehicle.look(1) == ""
    assert (blueos.changes, vehicle.link.url) == (0, vehicle.udp)


@pytest.mark.parametrize(
    ("edit", "told"),
    [
        ({"enabled": False}, "disabled in BlueOS"),
        ({"connection_type": "udpin"}, "not a UDP Client"),
        ({"place": "topside.invalid"}, "not a UDP Client"),
        ({"argument": None}, "not a UDP Client"),
    ],
)
def test_the_owners_edit_is_left_alone(blueos, vehicle, edit, told):
    blueos.endpoints.append(entry(NAME, "udpout", "127.0.0.1", vehicle.port) | edit)
    assert told in vehicle.look()
    assert (blueos.changes, vehicle.link.url) == (0, SHARED)


def test_a_link_that_works_is_kept_whatever_blueos_lists(blueos, vehicle):
    vehicle.look()
    vehicle.armed = vehicle.link_up = True
    blueos.endpoints.pop()
    vehicle.look()
    assert vehicle.link.url == vehicle.udp
    vehicle.link_up = False
    vehicle.look()
    assert (blueos.changes, vehicle.link.url) == (1, SHARED)


def test_an_endpoint_is_given_up_only_if_it_alone_is_silent(vehicle):
    vehicle.look()
    vehicle.armed, vehicle.link_up = None, False
    assert (vehicle.look(), vehicle.link.url) == ("", vehicle.udp)
    vehicle.armed = False
    assert "brings rov-ftc nothing" in vehicle.look()
    assert vehicle.link.url == SHARED


def test_it_sends_nothing_to_another_programs_port(blueos, vehicle):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", vehicle.port))
        assert "is in use" in vehicle.look()
    assert blueos.changes == 0


@pytest.mark.parametrize(
    ("refusal", "told"), [(None, "does not keep"), ((500, "a\nb"), "500: a b")]
)
def test_the_router_is_not_restarted_for_ever(blueos, vehicle, refusal, told):
    blueos.forgets = True
    blueos.answers = {"POST": refusal} if refusal else {}
    assert told in vehicle.look(10)
    assert (blueos.changes, vehicle.link.url) == (endpoint.MOST_ADDS, SHARED)


@pytest.mark.parametrize(
    "answer", [(502, "Bad Gateway"), (307, ""), (200, "<html>"), (200, "{}"), (200, "[" * 9999)]
)
def test_it_runs_while_blueos_is_starting_and_moves_later(blueos, vehicle, answer):
    blueos.answers["GET"] = answer
    assert "cannot look for" in vehicle.look()
    assert (blueos.changes, vehicle.link.url) == (0, SHARED)
    blueos.answers.clear()
    assert (vehicle.look(), vehicle.link.url) == ("", vehicle.udp)


def test_a_blueos_that_is_down_is_named(blueos, vehicle):
    blueos.close()
    assert "BlueOS does not answer: Connection refused" in vehicle.look(1)


@pytest.mark.parametrize(
    "url", ["", "127.0.0.1", "https://127.0.0.1", "http://127.0.0.1:x", "http://a b", "http://a/b"]
)
def test_a_bad_address_is_refused(url):
    with pytest.raises(InputError, match="use http://HOST"):
        BlueOS(url)
