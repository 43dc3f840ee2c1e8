"""Which `rov-ftc run` the extension starts, if any."""

import contextlib

import pytest

from hil.config import load_config
from hil.extension import service
from hil.extension.notice import Notices, read_notices
from hil.extension.switch import set_may_drive


@pytest.fixture
def folder(tmp_path_factory):
    """A short path, as a socket's must be."""
    return tmp_path_factory.mktemp("ext")


@pytest.fixture
def start(folder, monkeypatch):
    def start():
        kept = stack.enter_context(
            contextlib.closing(service.Service(folder, folder, Notices(folder)))
        )
        commands = []
        monkeypatch.setattr(kept.child, "keep", commands.append)
        return kept, lambda: kept.keep("a link") or commands[-1]

    with contextlib.ExitStack() as stack:
        yield start


def test_it_watches_and_follows_the_switch(folder, start):
    _, command = start()
    assert "--passive" in command()
    set_may_drive(folder, True)
    assert "--passive" not in command()
    set_may_drive(folder, False)
    assert "--passive" in command()


@pytest.mark.parametrize(
    ("text", "told"),
    [('[output]\npath = "passthrough"', "refuses passthrough"), ("[outptu]", "outptu")],
)
def test_a_refused_config_runs_nothing_until_it_is_mended(folder, start, text, told):
    set_may_drive(folder, True)
    (folder / "config.toml").write_text(text)
    kept, command = start()
    assert command() is None
    assert told in read_notices(folder)[0]
    assert (folder / "config.toml").read_text() == text
    (folder / "config.toml").write_text("[link]\nsystem = 7")
    assert command()
    assert read_notices(folder) == []
    assert load_config(kept.config_path) == load_config(folder / "config.toml")


def test_a_later_edit_cannot_slip_passthrough_into_a_restart(folder, start):
    _, command = start()
    (folder / "config.toml").write_text('[output]\npath = "passthrough"')
    words = command()
    assert load_config(words[words.index("--config") + 1]).output.path == "gate"


def test_a_service_that_keeps_failing_only_watches_until_switched_again(folder, start):
    set_may_drive(folder, True)
    kept, command = start()
    kept.child.failures, kept.child.cause = service.MOST_FAILURES - 1, "the cause"
    assert "--passive" not in command()
    kept.child.failures += 1
    assert "--passive" in command()
    assert "--passive" in command()
    assert "the cause" in read_notices(folder)[0]
    for on in (False, True):
        set_may_drive(folder, on)
        command()
    assert "--passive" not in command()
    assert read_notices(folder) == []
