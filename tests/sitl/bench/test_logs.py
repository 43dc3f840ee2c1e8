"""The benchmark of `replay`, on drawn dives."""

import json

from hil.cli.main import main


def row(capsys, seed):
    arguments = "--part", "logs", "--first-seed", str(seed), "--seeds", "1", "--jobs", "1"
    assert main(["bench", "--json", *arguments]) == 0
    return json.loads(capsys.readouterr().out)["logs"][0]


def test_two_dead_thrusters_are_named(capsys):
    figures = row(capsys, 30015)
    assert figures["named"] >= 2 and not figures["wrong"]


def test_a_thruster_that_may_still_push_is_not_called_dead(capsys):
    figures = row(capsys, 30078)
    assert (figures["wrong"], figures["called_healthy"]) == (0, 0)
