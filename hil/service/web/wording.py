"""Advice that names a command, reworded for an owner who has the page and no terminal."""

import re

_BUTTONS = {
    r"run `?rov-ftc setup( --connect URL)?`?(?! -)": "install the gate under Get ready",
    r"run `?rov-ftc check( --connect URL)?`?(?! -)": "check the vehicle under Get ready",
    r"run `?rov-ftc selftest`?(?! -)": "run the self-test under Get ready",
    r"next: rov-ftc check --connect URL": "next, check the vehicle.",
    r"--undo restores": "Removing the gate restores",
    r"run it again with --undo": "remove the gate",
}


def for_page(text: str) -> str:
    for command, button in _BUTTONS.items():
        while match := re.search(command, text, re.IGNORECASE):
            words = button[0].upper() + button[1:] if match[0][0].isupper() else button
            text = text[: match.start()] + words + text[match.end() :]
    return text
