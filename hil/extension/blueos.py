"""BlueOS's list of MAVLink endpoints, over its HTTP API."""

import http.client
import json
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from hil.errors import InputError, RunError

ENDPOINTS = "/ardupilot-manager/v1.0/endpoints/"
_LIST_S = 3.0
_ADD_S = 30.0
"""BlueOS restarts its router before it answers."""
_MOST_BYTES = 1 << 20
_QUOTED_CHARACTERS = 200


class Endpoint(NamedTuple):
    name: str
    connection_type: str
    place: str
    argument: int | None
    enabled: bool


class BlueOS:
    """Raises RunError if BlueOS is silent or refuses. It uses no proxy and follows no redirect."""

    def __init__(self, url: str) -> None:
        problem = InputError(f"{url!r} is not an address for BlueOS: use http://HOST[:PORT]")
        try:
            parts = urlsplit(url)
            self._host, self._port = parts.hostname or "", parts.port
            http.client.HTTPConnection(self._host, self._port)  # Checks the name; sends nothing.
        except (ValueError, http.client.InvalidURL):
            raise problem from None
        if parts.scheme != "http" or not self._host or parts.path.strip("/") or parts.query:
            raise problem

    def endpoints(self) -> list[Endpoint]:
        try:
            listed = json.loads(self._request("GET", None, _LIST_S))
        except (ValueError, RecursionError):
            listed = None
        if not isinstance(listed, list):
            raise RunError("BlueOS's answer is not a list of endpoints")
        return [endpoint for entry in listed if (endpoint := _parse(entry))]

    def add(self, endpoint: Endpoint) -> None:
        """This restarts the router, which interrupts the pilot's link."""
        entry = {**endpoint._asdict(), "owner": "rov-ftc", "persistent": True}
        self._request("POST", json.dumps([entry]), _ADD_S)

    def _request(self, method: str, body: str | None, timeout_s: float) -> bytes:
        connection = http.client.HTTPConnection(self._host, self._port, timeout=timeout_s)
        try:
            connection.request(method, ENDPOINTS, body, {"Content-Type": "application/json"})
            with connection.getresponse() as response:
                status, data = response.status, response.read(_MOST_BYTES)
        except (OSError, UnicodeError, http.client.HTTPException) as error:
            cause = getattr(error, "strerror", None) or str(error)
            raise RunError(f"BlueOS does not answer: {_quote(cause)}") from error
        finally:
            connection.close()
        if status not in (http.client.OK, http.client.CREATED):
            raise RunError(f"BlueOS answered {status}: {_quote(data.decode(errors='replace'))}")
        return data


def _parse(entry: Any) -> Endpoint | None:
    match entry:
        case {"name": str(name), "connection_type": str(kind), "place": str(place)}:
            argument = entry.get("argument")
            port = argument if type(argument) is int else None
            return Endpoint(name, kind, place, port, entry.get("enabled", True) is True)
    return None


def _quote(text: str) -> str:
    """Outside text, fit for one line of a log."""
    printable = "".join(c if c.isprintable() else " " for c in text[:_QUOTED_CHARACTERS])
    return " ".join(printable.split())
