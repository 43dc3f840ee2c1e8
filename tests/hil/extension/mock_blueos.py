"""BlueOS's endpoint API on loopback, with the checks and answers of release 1.4.3."""

import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

PATH = "/ardupilot-manager/v1.0/endpoints/"


def free_port(kind=socket.SOCK_DGRAM):
    with socket.socket(socket.AF_INET, kind) as holder:
        holder.bind(("127.0.0.1", 0))
        return holder.getsockname()[1]


def entry(name, kind, place, port, **others):
    defaults = {"persistent": False, "protected": False, "enabled": True}
    address = {"connection_type": kind, "place": place, "argument": port}
    return {"name": name, "owner": "ardupilot-manager", **address, **defaults, **others}


def address(endpoint):
    return endpoint["connection_type"], endpoint["place"], endpoint["argument"]


class MockBlueOS(HTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.endpoints = [entry("Internal Link", "tcpin", "127.0.0.1", 5777, protected=True)]
        self.changes = 0
        """Requests that would have restarted the router."""
        self.forgets = False
        self.answers = {}
        """A status and a body for a method, in place of the true ones."""
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.answer(*self.server.answers.get("GET", (200, json.dumps(self.server.endpoints))))

    def do_POST(self):
        blueos = self.server
        posted = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        blueos.changes += 1
        if "POST" in blueos.answers:
            return self.answer(*blueos.answers["POST"])
        if self.headers["Content-Type"] != "application/json" or not isinstance(posted, list):
            return self.answer(422, '{"detail": "value is not a valid set"}')
        for new in posted:
            if not all(3 <= len(new.get(key, "")) <= 50 for key in ("name", "owner")):
                return self.answer(422, '{"detail": "bad name or owner"}')
            for old in blueos.endpoints:
                if old["name"] == new["name"] or address(old) == address(new):
                    return self.answer(500, '{"detail": "Failed adding endpoint"}')
            if not blueos.forgets:
                blueos.endpoints.append({"persistent": False, "enabled": True, **new})
        return self.answer(201, "null")

    def answer(self, status, body):
        self.send_response(status if self.path == PATH else 404)
        self.send_header("Content-Length", str(len(body.encode())))
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass
