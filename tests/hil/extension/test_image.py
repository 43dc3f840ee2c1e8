"""The Dockerfile's labels and command agree with the store, the program and the manual."""

import argparse
import json
import re
import shlex
import tomllib
from pathlib import Path

from hil.cli import extension

ROOT = Path(__file__).parents[3]
DOCKERFILE = (ROOT / "Dockerfile").read_text().replace("\\\n", "")


def instructions(name):
    return re.findall(rf"^{name} (.*)", DOCKERFILE, re.MULTILINE)


def pairs(name):
    return dict(word.split("=", 1) for line in instructions(name) for word in shlex.split(line))


def test_the_labels_are_the_stores():
    labels = pairs("LABEL")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert (labels["version"], pairs("ARG")["VERSION"]) == ("$VERSION", project["version"])
    assert labels["type"] in ("device-integration", "tool", "example", "theme", "other")
    assert [set(author) for author in json.loads(labels["authors"])] == [{"name", "email"}]
    assert set(json.loads(labels["company"])) == {"name", "about", "email"}
    assert set(json.loads(labels["links"])) == {"website", "support", "documentation"}
    assert all(re.fullmatch("[a-z0-9-]+", tag) for tag in json.loads(labels["tags"]))
    assert {"readme", "requirements"} <= set(labels)


def test_the_state_outlives_the_container_and_the_logs_are_read_only():
    parser = argparse.ArgumentParser()
    extension.add_arguments(parser)
    (logs,) = parser.parse_args(json.loads(instructions("CMD")[0])).logs
    host = json.loads(pairs("LABEL")["permissions"])["HostConfig"]
    state, *others = (bind.split(":")[1:] for bind in host["Binds"])
    assert state == [pairs("ENV")["STATE_DIRECTORY"]]
    assert {(Path(folder).parent, mode) for folder, mode in others} == {(logs, "ro")}


def test_the_manual_gives_the_same_permissions():
    (block,) = re.findall(r"```json\n(.*?)```", (ROOT / "docs/extension.md").read_text(), re.DOTALL)
    assert json.loads(block) == json.loads(pairs("LABEL")["permissions"])
