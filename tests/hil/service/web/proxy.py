"""nginx in front of the page, as BlueOS 1.4.3 has it: a prefix, any origin, and no WebSockets."""

import contextlib
import os
import shutil
import socket
import subprocess

import pytest

from tests.hil.service.web.served import until

PREFIX = "/extensionv2/rovftc/"
CONFIG = """
daemon off; master_process off; pid {folder}/nginx.pid; error_log stderr;
events {{}}
http {{
    access_log {folder}/access.log;
    client_body_temp_path {folder}; proxy_temp_path {folder}; fastcgi_temp_path {folder};
    uwsgi_temp_path {folder}; scgi_temp_path {folder};
    server {{
        listen 127.0.0.1:{front};
        location {prefix} {{
            add_header Access-Control-Allow-Origin * always;
            add_header Access-Control-Allow-Credentials * always;
            add_header Access-Control-Allow-Methods * always;
            add_header Access-Control-Allow-Headers * always;
            if ($request_method = OPTIONS) {{ return 204; }}
            proxy_pass http://127.0.0.1:{back}/;
            proxy_set_header Host $host;
        }}
        location ~* \\.html$ {{ return 404; }}
        location / {{ default_type text/html; return 200 "<title>another page</title>"; }}
    }}
}}
"""


@contextlib.contextmanager
def proxy(folder, back):
    """Yields the page's URL."""
    nginx = shutil.which("nginx", path=os.environ["PATH"] + ":/usr/sbin")
    if not nginx:
        pytest.skip("no nginx: install nginx-light")
    with socket.create_server(("127.0.0.1", 0)) as free:
        front = free.getsockname()[1]
    folder.mkdir(exist_ok=True)
    config = folder / "nginx.conf"
    text = CONFIG.format(folder=folder, front=front, back=back, prefix=PREFIX)
    # Root's nginx would hand its folder to nobody.
    config.write_text("user root;" * (os.geteuid() == 0) + text)
    with subprocess.Popen([nginx, "-e", "stderr", "-c", config]) as process:
        try:
            until(lambda: (folder / "nginx.pid").exists() or process.poll() is not None)
            assert process.poll() is None
            yield f"http://127.0.0.1:{front}{PREFIX}"
        finally:
            process.terminate()
