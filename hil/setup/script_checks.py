"""Do the scripts on the autopilot get along with the gate? Judged from their source."""

import re
from collections.abc import Iterator

from hil.errors import RunError
from hil.outputs import gate
from hil.setup.client import Client
from hil.setup.findings import Finding, unknown, warning
from hil.setup.mavftp import Files

_COMMENT_OR_STRING = re.compile(
    rb"""--\[(=*)\[.*?\]\1\]|--[^\n]*|(?P<string>"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*')""", re.S
)
_RECEIVES = re.compile(rb"\breceive_chan\b")
_REQUIRES = re.compile(rb"""\brequire\s*\(?\s*["']([\w./-]{1,100})["']""")


def check_scripts(client: Client) -> Iterator[Finding]:
    """Says nothing if all is well."""
    if client.telemetry.armed:
        text = "The scripts were not read: a file transfer would slow the streams of a dive."
        yield unknown("scripting", text, "Check again when disarmed.")
        return
    try:
        files = Files(client)
        folder = scripts_folder(files)
        if files.read(f"{folder}/{gate.SCRIPT_NAME}") not in (None, gate.script().encode()):
            text = "The gate on the autopilot is not the one that this rov-ftc ships."
            yield warning("scripting", text, "Run rov-ftc setup --connect URL.")
        yield from check_neighbours(files, folder)
    except RunError as error:
        fix = "See that no other script calls mavlink:receive_chan."
        yield unknown("scripting", f"The scripts could not be read: {error}", fix)


def scripts_folder(files: Files) -> str:
    """Boards with an SD card keep everything under /APM; Linux boards use the working folder."""
    return "/APM/scripts" if files.has_folder("/APM") else "scripts"


def check_neighbours(files: Files, folder: str) -> Iterator[Finding]:
    """All scripts share one MAVLink queue, and none can look at a message without taking it."""
    for name in files.names(folder):
        neighbour = name.endswith(".lua") and name != gate.SCRIPT_NAME
        if neighbour and _receives(files, folder, name, set()):
            text = (
                f"The script {name!r} receives MAVLink from the same queue as the gate. It would "
                "lose most of its messages, and can make the gate let go."
            )
            yield warning("scripting", text, "Remove that script, or do without the gate.")


def _receives(files: Files, folder: str, name: str, seen: set[str]) -> bool:
    """Whether a script does, or a module that it loads."""
    if name in seen:
        return False
    seen.add(name)
    source = files.read(f"{folder}/{name}") or b""
    code = _COMMENT_OR_STRING.sub(lambda found: found["string"] or b" ", source)
    modules = (module.decode().replace(".", "/") for module in _REQUIRES.findall(code))
    return bool(_RECEIVES.search(code)) or any(
        _receives(files, folder, f"modules/{module}{ending}", seen)
        for module in modules
        for ending in (".lua", "/init.lua")
    )
