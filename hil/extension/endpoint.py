"""Choose the service's link: a UDP endpoint of its own, or until then the one all programs share.

Adding an endpoint interrupts the pilot's link, and changing links restarts the service. So both
wait until the vehicle says that it is disarmed, unless the link in use is already silent.
"""

import contextlib
import logging
import socket
from collections.abc import Callable

from hil.errors import RunError
from hil.extension.blueos import BlueOS, Endpoint
from hil.link.connection import Link
from hil.setup.client import Client

NAME = "rov-ftc extension"
LOOPBACK = "127.0.0.1"
MOST_ADDS = 3
"""In one life of the extension. A BlueOS that forgets the endpoint must not restart for ever."""
MOST_SILENT_LOOKS = 3
_MEANWHILE = "It uses BlueOS's shared link instead, which can add delay."
_log = logging.getLogger(__name__)


def ask_armed(url: str, system: int) -> bool | None:
    """By a fresh heartbeat. None if no vehicle answers."""
    with contextlib.closing(Link(url)) as link:
        client = Client(link, system)
        try:
            client.connect()
            return client.is_armed()
        except RunError:
            return None


class LinkChoice:
    """Call `look` every few seconds. It blocks, so give it a thread.

    `armed` asks the vehicle over the shared link, and `link_up` asks the service about its own.
    Each gives None for no answer.
    """

    def __init__(
        self,
        blueos: BlueOS,
        shared_url: str,
        port: int,
        armed: Callable[[], bool | None],
        link_up: Callable[[], bool | None],
    ) -> None:
        self.url: str | None = None
        """What the service should use. None until BlueOS has been asked once."""
        self._blueos, self._shared_url = blueos, shared_url
        self._wanted = Endpoint(NAME, "udpout", LOOPBACK, port, enabled=True)
        self._armed, self._link_up = armed, link_up
        self._adds = self._silent_looks = 0
        self._refusal = "BlueOS does not keep it"

    def look(self) -> str:
        """Returns what the owner should know, if anything."""
        if self._on_udp and self._link_up():
            self._silent_looks = 0
            return ""
        try:
            endpoint = self._find()
        except RunError as error:
            self.url = self.url or self._shared_url
            if self._on_udp:
                return ""
            return f"rov-ftc cannot look for its MAVLink endpoint ({error}). {_MEANWHILE}"
        if problem := self._problem(endpoint) if endpoint else "":
            self.url = self._shared_url
            return f"{problem} {_MEANWHILE}"
        if endpoint is None:
            self.url = self._shared_url
            return self._add()
        return self._use(f"udpin:{LOOPBACK}:{endpoint.argument}")

    @property
    def _on_udp(self) -> bool:
        return self.url not in (None, self._shared_url)

    def _find(self) -> Endpoint | None:
        """Ours by its name, even if the owner has edited it; or else any to our address."""
        listed = self._blueos.endpoints()
        named = (endpoint for endpoint in listed if endpoint.name == NAME)
        alike = (endpoint for endpoint in listed if _address(endpoint) == _address(self._wanted))
        return next(named, None) or next(alike, None)

    def _problem(self, endpoint: Endpoint) -> str:
        subject = f"The MAVLink endpoint {endpoint.name!r}"
        kind, place, port = _address(endpoint)
        if (kind, place) != ("udpout", LOOPBACK) or not 0 < (port or 0) < 65536:
            return f"{subject} is not a UDP Client to {LOOPBACK}, so rov-ftc cannot use it."
        if not endpoint.enabled:
            return f"{subject} is disabled in BlueOS, so rov-ftc cannot use it."
        if self._silent_looks >= MOST_SILENT_LOOKS:
            return (
                f"{subject} brings rov-ftc nothing. Stop any other program on UDP port {port}, "
                "and restart the extension."
            )
        return ""

    def _use(self, url: str) -> str:
        if self.url == url:
            silent = self._armed() is not None and self._link_up() is False
            self._silent_looks = self._silent_looks + 1 if silent else 0
        elif self.url == self._shared_url and self._armed() is not False:
            return "rov-ftc will move to its own MAVLink endpoint once the vehicle is disarmed."
        self.url = url
        return ""

    def _add(self) -> str:
        port = self._wanted.argument or 0
        if not _is_free(port):
            return f"rov-ftc adds no MAVLink endpoint: UDP port {port} is in use. {_MEANWHILE}"
        if self._adds < MOST_ADDS:
            if self._armed() is not False:
                return (
                    "rov-ftc will add its MAVLink endpoint once the vehicle is disarmed. "
                    "That interrupts the pilot's link for a moment."
                )
            self._adds += 1
            try:
                self._blueos.add(self._wanted)
            except RunError as error:
                self._refusal = str(error)
            else:
                _log.info("Added the MAVLink endpoint %r, to UDP port %d", NAME, port)
                return ""
        return f"rov-ftc could not add its MAVLink endpoint ({self._refusal}). {_MEANWHILE}"


def _address(endpoint: Endpoint) -> tuple[str, str, int | None]:
    return endpoint.connection_type, endpoint.place, endpoint.argument


def _is_free(port: int) -> bool:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as trial:
        try:
            trial.bind((LOOPBACK, port))
        except OSError:
            return False
    return True
