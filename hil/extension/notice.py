"""What the extension has to tell the owner, which the page shows."""

import json
import logging
import threading
from pathlib import Path

from hil.atomic import write_atomically

FILE_NAME = "notices.json"
_log = logging.getLogger(__name__)


class Notices:
    """One sentence for each subject, kept in the runtime folder. Any thread may post."""

    def __init__(self, runtime: Path) -> None:
        self._path = runtime / FILE_NAME
        self._texts: dict[str, str] = {}
        self._lock = threading.Lock()
        self._write()

    def post(self, subject: str, text: str) -> None:
        """Replace what was said of `subject`. An empty text takes it back."""
        with self._lock:
            if self._texts.get(subject, "") == text:
                return
            self._texts[subject] = text
            if text:
                _log.warning("%s", text)
            self._write()

    def _write(self) -> None:
        texts = [text for text in self._texts.values() if text]
        try:
            write_atomically(self._path, json.dumps(texts) + "\n", durable=False)
        except OSError as error:
            _log.warning("The page cannot show the extension's notices: %s", error)


def read_notices(runtime: Path) -> list[str]:
    """Empty if all is well, or outside the extension."""
    try:
        texts = json.loads((runtime / FILE_NAME).read_bytes())
    except (OSError, ValueError):
        return []
    return [text for text in texts if isinstance(text, str)] if isinstance(texts, list) else []
