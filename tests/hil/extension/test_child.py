"""The watchdog, on small real processes and a clock that the test moves."""

import os
import signal
import time
from pathlib import Path

import pytest

from hil.extension import child
from hil.extension.child import Child

SLEEP = ["sleep", "600"]


class Kept(Child):
    def __init__(self):
        self.now = 0.0
        super().__init__("program", 5.0, {}, lambda: self.now)

    def until(self, command, condition, step_s=0.0):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline
            self.now += step_s
            self.keep(command)
            time.sleep(0.002)


@pytest.fixture
def kept(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # For any core dump.
    program = Kept()
    yield program
    program.until(None, lambda: not program.pid, step_s=1.0)


def is_gone(pid):
    try:
        return ") Z " in Path(f"/proc/{pid}/stat").read_text()
    except (FileNotFoundError, ProcessLookupError):
        return True


def test_a_program_that_is_fed_is_left_alone(kept):
    kept.keep(SLEEP)
    pid = kept.pid
    for _ in range(100):
        kept.feed()
        kept.now += 4.9
        kept.keep(SLEEP)
        time.sleep(0.001)
    assert (kept.pid, kept.failures) == (pid, 0)


@pytest.mark.parametrize("frozen", [False, True], ids=["hung", "deaf to signals"])
def test_a_program_that_hangs_is_replaced(kept, frozen):
    kept.keep(SLEEP)
    pid = kept.pid
    if frozen:
        os.kill(pid, signal.SIGSTOP)
    kept.feed()
    kept.now += 5.1
    kept.until(SLEEP, lambda: kept.pid not in (pid, None), step_s=1.0)
    assert (kept.failures, kept.cause) == (1, "it stopped responding")


def test_a_program_that_never_comes_up_is_ended(kept):
    kept.until(SLEEP, lambda: kept.failures, step_s=1.0)
    assert kept.now > child.START_S


def test_failures_are_quoted_spaced_out_and_in_time_forgotten(kept):
    failing, starts = ["sh", "-c", "echo 'rov-ftc: the cause' >&2; exit 2"], []
    for failures in range(1, 9):
        kept.until(failing, lambda: kept.pid, step_s=2.0)
        starts.append(kept.now)
        kept.until(failing, lambda n=failures: kept.failures == n)
    assert starts == [2, 4, 8, 16, 32, 64, 124, 184]
    assert kept.cause == "the cause"
    kept.until(SLEEP, lambda: kept.pid, step_s=2.0)
    kept.now += child.STEADY_S + 1
    kept.feed()
    kept.keep(SLEEP)
    assert kept.failures == 0


def test_a_new_command_waits_for_the_old_and_what_that_started(kept):
    note = Path("helper")
    old = ["sh", "-c", "sleep 600 & echo $! > new; mv new helper; wait"]
    kept.until(old, note.exists)
    pid = kept.pid
    kept.until(SLEEP, lambda: kept.pid not in (pid, None))
    assert is_gone(pid)
    assert kept.failures == 0
    kept.until(SLEEP, lambda: is_gone(int(note.read_text())))
