"""What the page is given, and how it says no."""

from pathlib import Path
from typing import NamedTuple


class Site(NamedTuple):
    state: Path
    runtime: Path
    logs: tuple[Path, ...] = ()
    """Folders of the vehicle's own logs, which are only read."""
    config: str | None = None
    extension: bool = False


class RefusedError(Exception):
    """A request that will not be met: a sentence for the user, and an HTTP status."""

    def __init__(self, text: str, status: int = 409) -> None:
        super().__init__(text)
        self.status = status
