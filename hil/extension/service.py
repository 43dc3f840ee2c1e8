"""Keep `rov-ftc run` going as the owner has chosen: watching, or driving in position hold."""

import contextlib
import socket
import sys
from pathlib import Path

from hil.atomic import write_atomically
from hil.config import Config, dumps, load_config
from hil.errors import InputError
from hil.extension.child import Child
from hil.extension.notice import Notices
from hil.extension.switch import may_drive

CONFIG_NAME = "config.toml"
WATCHDOG_S = 5.0
MOST_FAILURES = 5
"""After this many in a row it only watches, so as not to take and drop the thrusters for ever."""


def read_config(state: Path) -> Config:
    """The owner's config, if there is one. Raises InputError if the extension cannot run it."""
    path = state / CONFIG_NAME
    config = load_config(path if path.exists() else None)
    if config.output.path == "passthrough":
        raise InputError(
            f"{path}: the extension refuses passthrough. BlueOS stops an extension with SIGKILL, "
            "which would leave the thrusters running. Remove output.path, and install the gate."
        )
    return config


class Service:
    """Stands where systemd would, and hears the same notifications from the control loop."""

    def __init__(self, state: Path, runtime: Path, notices: Notices) -> None:
        self.config: Config | None = None
        """None while the owner's file is refused."""
        self.config_path = runtime / "checked.toml"
        """A copy of what was checked, which no later edit of the owner's file can change."""
        self._state, self._notices = state, notices
        self._switch = may_drive(state)
        self._given_up = ""
        address = runtime / "notify"
        address.unlink(missing_ok=True)
        self._notify = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._notify.setblocking(False)
        self._notify.bind(str(address))
        watched = {"NOTIFY_SOCKET": str(address), "WATCHDOG_USEC": str(round(WATCHDOG_S * 1e6))}
        self.child = Child("service", WATCHDOG_S, watched)
        write_atomically(self.config_path, dumps(Config()), durable=False)
        self._load_config()

    def keep(self, url: str | None) -> None:
        """Call several times a second. With no `url`, the service ends or stays off."""
        with contextlib.suppress(BlockingIOError):
            while True:
                if self._notify.recv(4096) == b"WATCHDOG=1":
                    self.child.feed()
        if self.config is None:
            self._load_config()
        self._follow_switch()
        self.child.keep(self._command(url) if url and self.config else None)
        self._notices.post("service", self._trouble())

    def close(self) -> None:
        self._notify.close()

    def _load_config(self) -> None:
        try:
            config = read_config(self._state)
        except InputError as error:
            self._notices.post("config", f"rov-ftc is not running. {error}")
            return
        write_atomically(self.config_path, dumps(config), durable=False)
        self.config = config
        self._notices.post("config", "")

    def _follow_switch(self) -> None:
        if (switch := may_drive(self._state)) != self._switch:
            self._switch, self._given_up = switch, ""
            self.child.forgive()
        if switch and not self._given_up and self.child.failures >= MOST_FAILURES:
            self._given_up = self.child.cause
            self.child.forgive()

    def _command(self, url: str) -> list[str]:
        run = [sys.executable, "-m", "hil", "run", "--connect", url, "--share-link"]
        driving = self._switch and not self._given_up
        return [*run, "--config", str(self.config_path), *([] if driving else ["--passive"])]

    def _trouble(self) -> str:
        if self._given_up:
            return (
                f"rov-ftc only watches, as it failed {MOST_FAILURES} times in a row "
                f"({self._given_up}). To try again, switch driving off and on."
            )
        if self.child.failures:
            return f"rov-ftc had to be restarted ({self.child.cause})."
        return ""
