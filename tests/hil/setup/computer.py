"""A vehicle's computer: a real systemd in namespaces of its own, with only the shipped units."""

import contextlib
import ctypes
import os
import shutil
import signal
import site
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from hil.resources import shipped

UID = 961
PATIENCE_S = 90
_ROOT = Path(__file__).parents[3]
_SYSTEMD = "/lib/systemd/systemd"
_UNSHARE = ("unshare", "--mount", "--pid", "--net", "--uts", "--ipc", "--cgroup", "--fork")
_CLONE_NEWNET = 0x40000000
_LIBRARIES = [folder for folder in site.getsitepackages() if Path(folder).is_dir()]
# The units' sandbox hides the home folders, where this Python and this checkout may be.
_SHOWN = {
    _ROOT: "/opt/rov-ftc",
    sys.base_prefix: "/opt/python",
    **{folder: f"/opt/site{n}" for n, folder in enumerate(_LIBRARIES)},
}
_PYTHON = f"""#!/bin/sh
export PYTHONHOME=/opt/python LD_LIBRARY_PATH=/opt/python/lib
export PYTHONPATH=/opt/rov-ftc{"".join(f":/opt/site{n}" for n in range(len(_LIBRARIES)))}
exec /opt/python/bin/python3.{sys.version_info.minor} -S "$@"
"""
_EARLY = "[Unit]\nDefaultDependencies=no\n"
_FILES = {
    "etc/passwd": f"root:x:0:0::/root:/bin/sh\nrov-ftc:x:{UID}:{UID}::/:/bin/false\n",
    "etc/group": f"root:x:0:\ndialout:x:20:\nrov-ftc:x:{UID}:\n",
    "etc/machine-id": "0123456789abcdef0123456789abcdef\n",
    "etc/os-release": "ID=test\n",
    "etc/systemd/system/sysinit.target": _EARLY,
    "etc/systemd/system/basic.target": _EARLY + "Wants=systemd-journald.service\n",
    "etc/systemd/journald.conf": "[Journal]\nReadKMsg=no\nAudit=no\n",
    "home/pi/diary": "",
    "srv/open-to-all": "",
}


class Computer:
    """Each wait steps the vehicle, which is on the computer's own 127.0.0.1:5777."""

    def __init__(self, pid, router):
        self.router = router
        self.root = Path(f"/proc/{pid}/root")
        self._pid = pid
        self.wait(lambda: self.run("systemctl", "is-active", "systemd-journald")[0] == 0)
        with ThreadPoolExecutor(1) as thread:
            thread.submit(self._listen).result()

    def _listen(self):
        with Path(f"/proc/{self._pid}/ns/net").open() as network:
            assert ctypes.CDLL(None).setns(network.fileno(), _CLONE_NEWNET) == 0
        self.router.tcp(5777)

    def write(self, name, text):
        _write(self.root / name.lstrip("/"), text)

    def run(self, *command):
        """The exit status and the output of a command, run as root."""
        enter = ("nsenter", "--all", "--target", str(self._pid), "env", "-i", "PATH=/usr/bin:/bin")
        with tempfile.TemporaryFile("w+") as output:
            process = subprocess.Popen([*enter, *command], stdout=output, stderr=output)
            while process.poll() is None:
                self.router.run(0.02)
            output.seek(0)
            return process.returncode, output.read()

    def systemctl(self, *arguments):
        status, said = self.run("systemctl", *arguments)
        assert status == 0, said + self.journal
        return said

    def show(self, unit, name):
        return self.systemctl("show", "--value", "--property", name, unit).strip()

    @property
    def journal(self):
        return self.run("journalctl", "--no-pager", "--output=cat")[1]

    def wait(self, condition):
        deadline = time.monotonic() + PATIENCE_S
        while not condition():
            assert time.monotonic() < deadline, self.journal
            self.router.run(0.2)


@contextlib.contextmanager
def boot(folder, router):
    """Skips the test where it cannot."""
    if not Path(_SYSTEMD).exists():
        pytest.skip("systemd is not installed")
    if os.geteuid():
        pytest.skip("running systemd in a namespace needs root")
    if (trial := subprocess.run([*_UNSHARE, "true"], capture_output=True, text=True)).returncode:
        pytest.skip(f"namespaces are not allowed: {trial.stderr.strip()}")
    _lay_out(folder)
    shown = _SHOWN | {folder / "commands": "/usr/local/sbin"}
    script = [Path(__file__).with_name("boot.sh"), folder / "root", folder / "files", _SYSTEMD]
    command = [*_UNSHARE, "--kill-child", *script, *(x for pair in shown.items() for x in pair)]
    with _cgroup() as group:
        join = ["sh", "-c", 'echo 0 >"$0" && exec "$@"', group / "cgroup.procs"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        with subprocess.Popen([*join, *command], stdin=subprocess.DEVNULL, **pipes) as process:
            try:
                if not (said := process.stdout.readline()).startswith("booting "):
                    pytest.skip(f"a root for systemd is not allowed: {said.strip()}")
                yield Computer(int(said.split()[1]), router)
            finally:
                process.send_signal(signal.SIGKILL)


def _write(path, text, mode=0o644):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    path.chmod(mode)


def _lay_out(folder):
    (folder / "root").mkdir()
    for name, text in _FILES.items():
        _write(folder / "files" / name, text)
    journald = [Path(f"/lib/systemd/system/systemd-journald.{x}") for x in ("service", "socket")]
    for unit in (*shipped("systemd").glob("*.service"), *journald):
        shutil.copy(unit, folder / "files/etc/systemd/system")
    _write(folder / "commands/python", _PYTHON, 0o755)
    _write(folder / "commands/rov-ftc", '#!/bin/sh\nexec /usr/local/sbin/python -m hil "$@"', 0o755)


@contextlib.contextmanager
def _cgroup():
    """A new one below ours, for systemd to manage."""
    mounts = [line.split() for line in Path("/proc/mounts").read_text().splitlines()]
    top = next((place for _, place, kind, *_ in mounts if kind == "cgroup2"), None)
    if top is None:
        pytest.skip("systemd in a namespace needs cgroup2")
    ours = Path("/proc/self/cgroup").read_text().rpartition("0::/")[2].strip()
    group = Path(top, ours, f"rov-ftc-test-{os.getpid()}")
    try:
        group.mkdir()
    except OSError as error:
        pytest.skip(f"a cgroup for systemd is not allowed: {error.strerror}")
    try:
        yield group
    finally:
        deadline = time.monotonic() + PATIENCE_S
        while "populated 1" in (group / "cgroup.events").read_text():
            assert time.monotonic() < deadline
            time.sleep(0.05)
        for below, _, _ in os.walk(group, topdown=False):
            Path(below).rmdir()
