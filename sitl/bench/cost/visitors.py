"""Load the live page from a process of its own: ten clients, a stalled one, and endless replays.

It runs until its standard input closes, then stops the replay and prints what it did as JSON.
"""

import contextlib
import http.client
import json
import socket
import sys
import threading
import time
from typing import Any

CLIENTS = 10
POLL_S = 0.5
"""As the page itself polls."""
_PATIENCE_S = 30.0
_UNREAD_REQUESTS = 200


def ask(port: int, path: str, body: dict[str, Any] | None = None) -> Any:
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, _PATIENCE_S)) as client:
        method, text = ("GET", None) if body is None else ("POST", json.dumps(body))
        client.request(method, path, text, {"Content-Type": "application/json"})
        return json.load(client.getresponse())


def main(port: int) -> None:
    done, log = threading.Event(), ask(port, "/api/files")["logs"][0]["id"]
    waits_s: list[float] = []
    replaying: list[bool] = []

    def poll(number: int) -> None:
        done.wait(number * POLL_S / CLIENTS)
        while not done.is_set():
            began = time.perf_counter()
            live = ask(port, "/api/live")
            waits_s.append(time.perf_counter() - began)
            replaying.append(live["jobs"].get("replay", {}).get("state") == "running")
            if not replaying[-1]:
                ask(port, "/api/replay", {"log": log})
            done.wait(POLL_S)

    clients = [threading.Thread(target=poll, args=(number,)) for number in range(CLIENTS)]
    with socket.socket() as stalled:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
        stalled.connect(("127.0.0.1", port))
        stalled.sendall(b"GET /static/style.css HTTP/1.1\r\n\r\n" * _UNREAD_REQUESTS + b"GET /")
        for client in clients:
            client.start()
        sys.stdin.read()
        done.set()
        for client in clients:
            client.join()
    ask(port, "/api/stop", {"job": "replay"})
    print(json.dumps({"waits_s": waits_s, "replaying": replaying}))


if __name__ == "__main__":
    main(int(sys.argv[1]))
