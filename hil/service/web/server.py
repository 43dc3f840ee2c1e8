"""The page's URLs, on bottle and waitress.

Waitress reads a whole request and buffers a whole answer outside its threads, so a stalled client
holds none of them. No URL ends in `.html`, which BlueOS's proxy may take for a page of its own.
"""

import functools
import json
import socket
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from typing import Any

import bottle
import waitress

from hil.errors import InputError, RunError, explain
from hil.extension.notice import read_notices
from hil.extension.switch import may_drive
from hil.runs.history import vehicles
from hil.runs.history.page import history_html
from hil.service.status import read_status
from hil.service.web import live, origin
from hil.service.web.actions import Actions, Body
from hil.service.web.files import Files
from hil.service.web.site import RefusedError, Site

MOST_BODY_BYTES = 2048
MOST_HEADER_BYTES = 16384
MOST_CONNECTIONS = 200
IDLE_S = 10
MOST_VEHICLES = 10

_STATIC = Path(__file__).parent / "static"
_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_OWN_FILES_ONLY = "default-src 'self'; base-uri 'none'; form-action 'none'; object-src 'none'"
_POLICY = f"{_OWN_FILES_ONLY}; frame-ancestors 'self'"
_HISTORY_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_REPORT_POLICY = f"{_HISTORY_POLICY}; script-src 'unsafe-inline'; sandbox allow-scripts"
"""A report names its own script by a hash. In the sandbox, its origin can change nothing."""


def create_server(site: Site, listener: socket.socket) -> Any:
    return waitress.create_server(
        create_app(site),
        sockets=[listener],
        ident="rov-ftc",
        threads=4,
        asyncore_use_poll=True,
        max_request_body_size=MOST_BODY_BYTES,
        max_request_header_size=MOST_HEADER_BYTES,
        connection_limit=MOST_CONNECTIONS,
        channel_timeout=IDLE_S,
        cleanup_interval=IDLE_S // 2,
        log_socket_errors=False,
    )


def create_app(site: Site) -> Any:
    app, files = bottle.Bottle(), Files(site)
    actions = Actions(site, files)
    assets = {path.name: path for path in _STATIC.iterdir() if path.suffix in _TYPES}

    def now() -> dict[str, Any]:
        status = live.current_status(site)
        return live.describe(status, site) | {
            "status": status,
            "notices": read_notices(site.runtime),
            "drive": may_drive(site.state) if site.extension else None,
            "obstacles": actions.obstacles(status),
            "jobs": {
                kind: {key: job[key] for key in ("number", "state", "progress", "text")}
                for kind, job in actions.jobs.as_json().items()
            },
        }

    def asset(name: str) -> Any:
        if name not in assets:
            raise RefusedError("There is no such file.", 404)
        return _file(assets[name], _TYPES[assets[name].suffix])

    def history() -> str:
        summary = files.history(bottle.request.query.getunicode("vehicle")).summary()
        bottle.response.set_header("Content-Security-Policy", _HISTORY_POLICY)
        return history_html(summary)

    def act(name: str) -> dict[str, Any]:
        origin.refuse_foreign(bottle.request.environ)
        if name not in actions.by_name:
            raise RefusedError("The page cannot do that.", 404)
        job = actions.by_name[name](_body())
        return {"job": job and job.as_json()}

    pages: dict[str, Callable[..., Any]] = {
        "/": lambda: _file(_STATIC / "page.html"),
        # Cockpit may frame it from any origin, as it has no controls.
        "/widget": lambda: _file(_STATIC / "widget.html", policy=_OWN_FILES_ONLY),
        "/static/<name>": asset,
        "/register_service": _service,
        "/cockpit.json": _cockpit,
        "/api/status": lambda: read_status(site.runtime),
        "/api/live": now,
        "/api/jobs": actions.jobs.as_json,
        "/api/files": lambda: {
            "runs": files.runs(),
            "logs": files.logs() if site.logs else None,
        },
        "/api/history": lambda: {
            "vehicles": [
                {"name": name, "thrusters": len(files.history(name).summary().thrusters)}
                for name in vehicles(site.state)[:MOST_VEHICLES]
            ]
        },
        "/history": history,
        "/<kind:re:runs|logs>/<name>/report": lambda kind, name: _file(
            files.report(kind, name), policy=_REPORT_POLICY
        ),
    }
    for path, page in pages.items():
        app.route(path, "GET", _answering(page))
    app.route("/api/<name>", "POST", _answering(act))
    app.default_error_handler = _plain_error
    app.add_hook("after_request", _add_headers)
    return app


def _answering(page: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(page)
    def answer(**parts: str) -> Any:
        try:
            return page(**parts)
        except RefusedError as error:
            bottle.response.status, text = error.status, str(error)
        except InputError as error:
            bottle.response.status, text = 400, str(error)
        except (RunError, OSError) as error:
            bottle.response.status = 500
            text = explain(error) if isinstance(error, OSError) else str(error)
        return {"error": text}

    return answer


def _body() -> Body:
    """Asking for JSON also keeps out any plain form."""
    request = bottle.request
    if request.content_type.partition(";")[0].strip() != "application/json":
        raise RefusedError("Send application/json.", 415)
    try:
        body = json.loads(request.body.read(MOST_BODY_BYTES) or b"{}")
    except (ValueError, RecursionError):
        body = None
    if not isinstance(body, dict):
        raise RefusedError("Send one JSON object.", 400)
    return body


def _file(path: Path, kind: str = "text/html", policy: str = _POLICY) -> Any:
    bottle.response.content_type = f"{kind}; charset=utf-8"
    bottle.response.set_header("Content-Security-Policy", policy)
    return path.open("rb")


def _plain_error(error: Any) -> str:
    bottle.response.content_type = "application/json"
    _add_headers()
    return json.dumps({"error": error.status_line})


def _add_headers() -> None:
    headers = bottle.response.headers
    headers.setdefault("Content-Security-Policy", _POLICY)
    headers["X-Content-Type-Options"] = "nosniff"
    headers["Cache-Control"] = "no-store"


def _service() -> dict[str, Any]:
    """What BlueOS needs to list the page in its menu."""
    return {
        "name": "rov-ftc",
        "description": "Thruster health, and fault-tolerant station keeping",
        "icon": "mdi-fan",
        "company": "the rov-ftc authors",
        "version": _release(),
        "webpage": "",
        "api": "",
        "works_in_relative_paths": True,
        "extras": {"cockpit": "/cockpit.json"},
    }


def _cockpit() -> dict[str, Any]:
    widget = {
        "name": "rov-ftc thrusters",
        "iframeUrl": "/widget",
        "iconUrl": "/static/icon.svg",
        "useExtensionPathAsBaseUrl": True,
    }
    return {
        "targetSystem": "Cockpit",
        "targetCockpitApiVersion": "1.0.0",
        "widgets": [widget],
        "actions": [],
    }


@functools.cache
def _release() -> str:
    try:
        return metadata.version("rov-ftc")
    except metadata.PackageNotFoundError:
        return "0.0.0"
