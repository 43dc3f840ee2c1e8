"""Put the gate on a live vehicle, and take it off again."""

import itertools
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from hil.atomic import write_atomically
from hil.errors import RunError
from hil.outputs import gate
from hil.setup import journal, memory_checks, output_checks, parameters, script_checks
from hil.setup.client import Client
from hil.setup.findings import Finding
from hil.setup.link_checks import judge_gate, judge_remix
from hil.setup.mavftp import DRAFT_SUFFIX, Files
from hil.setup.parameter_file import format_parameter_file
from hil.vehicle.identity import SERIAL

_JOURNAL = "undo.json"
_GATE_RUNNING_S = 3.0
_GATE_STARTING_S = 45.0
_NAMES = ("FRAME_CONFIG", *output_checks.SCRIPTING_NAMES)
_FIND_THE_ERROR = "Look for a script error among the ground station's messages."


class Plan(NamedTuple):
    """How to take a vehicle from what it has to what it should have. A reboot follows."""

    old_script: bytes | None
    new_script: bytes | None
    old_values: dict[str, float]
    new_values: dict[str, float]

    @property
    def changes_anything(self) -> bool:
        return self.old_script != self.new_script or bool(self.new_values)

    @property
    def inverse(self) -> "Plan":
        return Plan(self.new_script, self.old_script, self.new_values, self.old_values)


class Installer:
    """`confirm` is asked once, after the plan has been said and before anything changes."""

    def __init__(
        self, client: Client, state: Path, say: Callable[[str], None], confirm: Callable[[], bool]
    ) -> None:
        self._client, self._say, self._confirm = client, say, confirm
        client.connect()
        self._refuse_if_armed()
        self._firmware = client.firmware()
        self._files = Files(client)
        self._scripts = script_checks.scripts_folder(self._files)
        self._script_path = f"{self._scripts}/{gate.SCRIPT_NAME}"
        self._folder = self._own_folder(state / "setup")
        self._journal = self._folder / _JOURNAL
        say("Found ArduSub {}.{}.{}, disarmed.".format(*self._firmware))

    def install(self) -> None:
        """Safe to repeat, also after an interruption. Raises RunError unless the gate runs."""
        _require(next(output_checks.check_firmware(self._firmware, "gate")))
        values = parameters.read_named(self._client, _NAMES)
        if "FRAME_CONFIG" in values:
            _require(next(output_checks.check_frame(values)))
        if "SCR_ENABLE" not in values:
            _require(next(output_checks.check_scripting(values)))
        _require(memory_checks.judge_live(self._client, values))
        for neighbour in script_checks.check_neighbours(self._files, self._scripts):
            self._say(f"Warning: {neighbour.text}")
        changes = dict[str, float](output_checks.scripting_changes(values))
        plan = self._plan(gate.script().encode(), values, changes)
        if not plan.changes_anything and self._gate_is_ready():
            self._say("The gate is installed and running. Nothing to change.")
            return
        self._agree(plan)
        self._back_up()
        if plan.changes_anything:
            self._remember(plan)
        self._carry_out(plan)
        status = self._client.gate_status(_GATE_STARTING_S)
        finding = judge_gate(status)
        memory = memory_checks.judge_live(self._client, values | plan.new_values)
        # Scripts that cannot get their memory are silent, and keep the vehicle from arming.
        if memory.level == "problem" or status is None:
            self._say("That did not work. Putting the vehicle back as it was...")
            self._carry_out(plan.inverse)
            cause = memory if memory.level == "problem" else finding._replace(fix=_FIND_THE_ERROR)
            raise RunError(f"after the reboot: {cause.text} {cause.fix} The changes are undone.")
        if finding.level != "ok":
            raise RunError(
                f"after the reboot: {finding.text} {finding.fix} --undo restores the vehicle."
            )
        if (remix := judge_remix(self._client.remix_report(_GATE_RUNNING_S))).level != "ok":
            self._say(f"Warning: {remix.text} {remix.fix}")
        self._say("The gate is installed and running. Next: rov-ftc check --connect URL")

    def undo(self) -> None:
        original = journal.load(self._journal)
        script, earlier = (original.script, original.parameters) if original else (None, {})
        values = parameters.read_named(self._client, earlier)
        changes = {name: value for name, value in earlier.items() if values.get(name) != value}
        plan = self._plan(script, values, changes)
        if original is None:
            self._say(f"There is no record of a setup in {self._folder}: no parameter will change.")
        else:
            self._files.remove(self._script_path + DRAFT_SUFFIX)  # From an upload cut short.
        # An undo that was cut short before its reboot leaves the removed gate running.
        lingers = script is None and self._client.gate_status(_GATE_RUNNING_S) is not None
        if not plan.changes_anything and not lingers:
            self._journal.unlink(missing_ok=True)
            self._say("Nothing to undo.")
            return
        self._agree(plan)
        self._back_up()
        self._carry_out(plan)
        self._journal.unlink(missing_ok=True)
        self._say("The vehicle is restored." if original else "The gate is removed.")

    def _own_folder(self, parent: Path) -> Path:
        """Vehicles with one uid, as simulated ones are, differ by their serial number."""
        telemetry = self._client.telemetry
        parameters.read_named(self._client, [SERIAL])
        shared = parent / str(telemetry.vehicle)
        own = parent / str(telemetry.identity or telemetry.vehicle)
        # A setup from before the number was set, or by an earlier release, went by the uid alone.
        earlier = (shared / _JOURNAL).exists() and not (own / _JOURNAL).exists()
        return shared if earlier and self._files.read(self._script_path) is not None else own

    def _plan(self, script: bytes | None, values: dict[str, float], new: dict[str, float]) -> Plan:
        old = {name: values[name] for name in new if name in values}
        return Plan(self._files.read(self._script_path), script, old, {n: new[n] for n in old})

    def _agree(self, plan: Plan) -> None:
        steps = [f"back up all parameters in {self._folder}"]
        if plan.new_script != plan.old_script:
            verb = "upload" if plan.old_script is None else "replace"
            steps.append(f"{'remove' if plan.new_script is None else verb} {self._script_path}")
        for name, value in plan.new_values.items():
            steps.append(f"change {name} from {plan.old_values[name]:g} to {value:g}")
        self._say("\n  - ".join(["This will:", *steps, "reboot the autopilot, and verify"]))
        if not self._confirm():
            raise RunError("nothing was changed")
        self._refuse_if_armed()

    def _remember(self, plan: Plan) -> None:
        """A second setup, such as an upgrade, keeps what the first one found."""
        first = journal.load(self._journal) or journal.Original({}, plan.old_script)
        journal.save(self._journal, first._replace(parameters=plan.old_values | first.parameters))

    def _back_up(self) -> None:
        self._say("Reading all parameters...")
        rows = parameters.read_all(self._client)
        names = (self._folder / f"backup-{n}.params" for n in itertools.count(1))
        path = next(name for name in names if not name.exists())
        system = self._client.telemetry.system
        write_atomically(path, format_parameter_file(system, self._firmware, rows))
        self._say(f"Saved {len(rows)} parameters in {path}")

    def _carry_out(self, plan: Plan) -> None:
        self._refuse_if_armed()
        if plan.new_script is None:
            self._files.remove(self._script_path)
        elif plan.new_script != plan.old_script:
            self._say(f"Uploading {self._script_path}...")
            self._files.write(self._script_path, plan.new_script)
        self._refuse_if_armed()
        for name, value in plan.new_values.items():
            parameters.write(self._client, name, value)
        self._say("Rebooting the autopilot...")
        self._client.reboot()
        kept = parameters.read_named(self._client, plan.new_values)
        if kept != plan.new_values or self._files.read(self._script_path) != plan.new_script:
            raise RunError("the autopilot lost the changes in the reboot: check its storage")

    def _gate_is_ready(self) -> bool:
        """An old one goes on running until a reboot, whatever is in the scripts folder."""
        ready = judge_gate(self._client.gate_status(_GATE_RUNNING_S)).level == "ok"
        return ready and self._client.remix_report(_GATE_RUNNING_S) is not None

    def _refuse_if_armed(self) -> None:
        if self._client.is_armed():
            raise RunError("the vehicle is armed. Disarm it, and run this again.")


def _require(finding: Finding) -> None:
    if finding.level in ("problem", "unknown"):
        raise RunError(f"{finding.text} {finding.fix}")
