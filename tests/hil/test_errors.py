"""A folder that cannot be written ends in the path and the fix, never in an errno."""

import errno
import os
from pathlib import Path

import pytest

from hil.atomic import write_atomically
from hil.cli.main import main
from hil.resources import state_dir
from sitl.builtin import BuiltinVehicle
from sitl.router import Router
from sitl.scenario import Scenario
from tests.hil.setup.line import Line

FIXES = {errno.EROFS: "Mount it", errno.EACCES: "access", errno.ENOSPC: "Free some space"}


@pytest.fixture(params=FIXES, ids=errno.errorcode.get)
def fix(request, monkeypatch):
    """No folder can be made. Permissions would not stop root, so the refusal is put in by hand."""

    def refuse(path, *_, **__):
        raise OSError(request.param, os.strerror(request.param), str(path))

    monkeypatch.setattr(Path, "mkdir", refuse)
    return FIXES[request.param]


def test_run_names_the_state_folder_and_how_to_move_it(fix, capsys, tmp_path):
    assert main(["run", "--connect", str(tmp_path / "no-such-port")]) == 1
    said = capsys.readouterr().err
    assert all(words in said for words in (f"cannot write {state_dir()}", fix, "XDG_STATE_HOME"))
    assert "Errno" not in said


def test_setup_changes_nothing_that_it_could_not_undo(fix, capsys):
    line = Line(Router(BuiltinVehicle(Scenario(), None)))
    assert line.main("setup", "--yes") == 1
    said = capsys.readouterr().err
    assert all(words in said for words in (str(state_dir()), fix))
    assert (line.vehicle.files, line.parameter("SCR_ENABLE")) == ({}, 0)


def test_a_warning_that_quotes_the_error_has_the_path_and_the_fix(fix, tmp_path):
    with pytest.raises(OSError, match=f"^cannot write {tmp_path}/a/b.json: .*{fix}") as caught:
        write_atomically(tmp_path / "a/b.json", "")
    assert isinstance(caught.value, PermissionError) == (caught.value.errno == errno.EACCES)


def test_an_error_from_anywhere_else_is_explained_too(monkeypatch, capsys):
    def run(_):
        raise OSError(errno.EROFS, os.strerror(errno.EROFS), "/media/card/x")

    monkeypatch.setattr("hil.cli.repair.run", run)
    assert main(["repair"]) == 1
    assert "/media/card/x: Read-only file system. Mount it" in capsys.readouterr().err
