"""The README's commands, taken from the README."""

import argparse
import importlib
import os
import re
import select
import shlex
import subprocess
import sys
import time
from pathlib import Path

import pytest

from hil.resources import state_dir

ROOT = Path(__file__).parents[1]
BLOCKS = re.findall(r"```sh\n(.*?)```", (ROOT / "README.md").read_text(), re.S)
COMMANDS = list(filter(None, (shlex.split(x, comments=True) for x in "".join(BLOCKS).split("\n"))))
PATIENCE_S = 120


def printed(name):
    return next(words[1:] for words in COMMANDS if words[:2] == ["rov-ftc", name])


def parsed(name, *options):
    parser = argparse.ArgumentParser()
    importlib.import_module(f"hil.cli.{name}").add_arguments(parser)
    return parser.parse_args(options)


@pytest.fixture
def start():
    processes = []

    def start(*words):
        command = [sys.executable, "-m", "hil", *words]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        processes.append(subprocess.Popen(command, cwd=ROOT, **pipes))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.communicate()


def await_output(process, pattern):
    said, deadline = b"", time.monotonic() + PATIENCE_S
    while not (found := re.search(pattern, said.decode(errors="replace"))):
        assert select.select([process.stdout], [], [], max(deadline - time.monotonic(), 0))[0], said
        more = os.read(process.stdout.fileno(), 4096)
        assert more, said
        said += more
    return found


@pytest.mark.parametrize("words", COMMANDS, ids=" ".join)
def test_each_command_exists_and_takes_its_options(words):
    if words[0] == "rov-ftc":
        assert isinstance(parsed(*words[1:]), argparse.Namespace)
    elif words[0].startswith("scripts/"):
        assert os.access(ROOT / words[0], os.X_OK)


def test_sitl_and_run_lead_to_a_hold_that_can_be_replayed(start):
    sitl, run = printed("sitl"), printed("run")
    url = f"tcp:127.0.0.1:{parsed(*sitl).port}"
    assert parsed(*run).connect == url
    # Only the ports change: a real vehicle or a ground station may be on the printed ones.
    simulator = start(*sitl, "--port", "0", "--station-port", "0")
    free = await_output(simulator, r"run --connect (\S+)\n")[1]
    controller = start(*(free if word == url else word for word in run))
    await_output(controller, "Engaged")
    controller.terminate()
    assert controller.wait(PATIENCE_S) == 0
    (log,) = state_dir().glob("runs/*/telemetry.tlog")
    replay = start(*(log if word.endswith(".BIN") else word for word in printed("replay")))
    assert replay.wait(PATIENCE_S) == 0, replay.stdout.read()
