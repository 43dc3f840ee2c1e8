"""Tell the page's own requests from those that another site has a browser send.

BlueOS's proxy lets any origin read any answer and send any header, so a token in the page would be
no secret. But it lets no other origin send both a cookie and a header of its own choice.
"""

import ipaddress
from collections.abc import Mapping
from urllib.parse import urlsplit

from hil.service.web.site import RefusedError

_COOKIE, _HEADER = "rov_ftc_page", "HTTP_X_ROV_FTC_PAGE"
"""The page puts one random value in both."""
_LOCAL_SUFFIXES = (".local", ".localhost", ".lan", ".home.arpa", ".internal")
_FOREIGN = "This request came from another site, so it was refused."


def refuse_foreign(environ: Mapping[str, str]) -> None:
    """Takes WSGI's. A request with no `Origin` is no browser's: its sender is on the network."""
    if environ.get("HTTP_SEC_FETCH_SITE", "same-origin") != "same-origin":
        raise RefusedError(_FOREIGN, 403)
    if (origin := environ.get("HTTP_ORIGIN")) is None:
        return
    try:
        parts = urlsplit(origin)
    except ValueError:
        raise RefusedError(_FOREIGN, 403) from None
    if parts.scheme not in ("http", "https") or not parts.hostname:
        raise RefusedError(_FOREIGN, 403)
    # A proxy may hide the host or the port that the browser asked for.
    same = parts.netloc.lower() == environ.get("HTTP_HOST", "").lower()
    proof = environ.get(_HEADER)
    proved = proof and f"{_COOKIE}={proof}" in environ.get("HTTP_COOKIE", "").split("; ")
    if not (same or proved):
        raise RefusedError(_FOREIGN, 403)
    if not _is_local(parts.hostname):
        # Whoever owns a public name can point it at the vehicle, and is then of the same origin.
        raise RefusedError("To change anything, open this page by the vehicle's IP address.", 403)


def _is_local(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return "." not in host or host.endswith(_LOCAL_SUFFIXES)
    return True
