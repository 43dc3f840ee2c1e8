"""A real ArduSub binary flying the simulated BlueROV2."""

import os
import shutil
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Self

from sitl.ammeter import with_current
from sitl.json_backend import LOWERING_S, ON_DECK_S, JsonBackend
from sitl.mav import NEUTRAL_US, Outbox
from sitl.own_model import OwnModel
from sitl.process import ArduSubProcess
from sitl.rig import Rig
from sitl.scenario import Scenario
from sitl.vehicle import DVL_SOURCE, GATE_NAME, BinaryError, dvl_frame, heavy_parameters, new_serial
from sitl.world import World

MODELS = ("json", "vectored_6dof")
BOOT_LIMIT_S = 120.0
SETTLE_S = 35.0
"""A younger EKF is still learning its biases: it is a degree off in heading, runs away in a DVL
gap, and does not take the DVL back afterwards."""
OWN_MODEL_SETTLE_S = 3.0
SILENCE_LIMIT_S = 30.0
"""Real seconds without a frame, after which the process counts as hung."""
SCRIPT_TURN_S = 0.009
BOOTING_SCRIPT_TURN_S = 0.2

_STREAMS = ("RAW_SENS", "EXT_STAT", "RC_CHAN", "POSITION", "EXTRA1", "EXTRA2", "EXTRA3")
SITL_PARAMETERS: dict[str, float] = {
    # Firmware skips the names that it does not know, so each has 4.5's and 4.7's.
    **{f"{port}_{name}": 0 for port in ("SR0", "SR1", "MAV1", "MAV2") for name in _STREAMS},
    "GPS_TYPE": 0,
    "GPS1_TYPE": 0,
    "SERIAL1_PROTOCOL": 2,
    "SIM_RC_FAIL": 1,
    "SIM_BARO_RND": 0.02,
    "LOG_BACKEND_TYPE": 0,
    "LEAK1_TYPE": 1,
    "LEAK1_PIN": 0,
    "COMPASS_OFS_X": 5,
    "COMPASS_OFS_Y": 13,
    "COMPASS_OFS_Z": -18,
    "COMPASS_USE2": 0,
    "COMPASS_USE3": 0,
    # The position gains that ArduPilot's own tests give a Sub.
    "PSC_POSXY_P": 2.5,
    "PSC_VELXY_P": 5.0,
    "PSC_VELXY_I": 0.5,
    "PSC_VELXY_D": 0.8,
}
OWN_MODEL_PARAMETERS: dict[str, float] = {
    **{f"MOT_{motor}_DIRECTION": 1 for motor in range(1, 9)},
    **{f"INS_ACC{imu}OFFS_{axis}": 0.001 for imu in ("", "2") for axis in "XYZ"},
    **{f"INS_ACC{imu}SCAL_{axis}": 1.001 for imu in ("", "2") for axis in "XYZ"},
    "GPS_TYPE": 1,
    "GPS1_TYPE": 1,
    "VISO_TYPE": 0,
    "EK3_SRC1_POSXY": 3,
    "EK3_SRC1_VELXY": 3,
}
LOG_PARAMETERS: dict[str, float] = {"LOG_BACKEND_TYPE": 1, "LOG_BITMASK": 176126}


def find_binary(flag: str | Path | None) -> Path | None:
    """The binary named by the flag or by $ARDUSUB, else `ardusub` on the PATH, else None."""
    named = flag or os.environ.get("ARDUSUB")
    if not named:
        found = shutil.which("ardusub")
        return Path(found).resolve() if found else None
    path = Path(shutil.which(named) or named).expanduser()
    origin = "" if flag else " (from $ARDUSUB)"
    if path.is_dir():
        raise BinaryError(f"{path}{origin} is a folder: name the ardusub file itself")
    if not path.exists():
        raise BinaryError(f"no ArduSub binary at {path}{origin}")
    if not os.access(path, os.X_OK):
        raise BinaryError(f"{path}{origin} is not executable: run chmod +x on it")
    return path.resolve()


class ArduSubVehicle:
    """A `Vehicle`. `gate` is the script's source; without one, scripting is off, as from stock.

    With `model="vectored_6dof"` SITL flies its own hull by GPS and its own clock, at `speedup`:
    the scenario gives only the heading, and `world` only mirrors the truth.
    With `log`, the autopilot writes a `.BIN` while armed, which is copied there on closing.
    `scripts` are other Lua scripts to run beside the gate, by file name.
    """

    def __init__(
        self,
        binary: Path,
        scenario: Scenario,
        gate: str | None,
        params: Mapping[str, float] | None = None,
        model: str = "json",
        log: Path | None = None,
        speedup: float = 1.0,
        scripts: Mapping[str, str] | None = None,
    ) -> None:
        if model not in MODELS:
            raise ValueError(f"model is {model!r}, not one of {', '.join(MODELS)}")
        own = model != "json"
        self.world = World(scenario)
        self.world.held = True
        self.t = 0.0
        self.pwm: tuple[int, ...] = (NEUTRAL_US,) * 8
        self._log = log
        self._dvl = Outbox(*DVL_SOURCE)
        self._heard: list[bytes] = []
        self._script_turn_s, self._script_due = BOOTING_SCRIPT_TURN_S, 0.0
        self._frame_began = 0.0
        settings = heavy_parameters(scenario, gate is not None) | SITL_PARAMETERS | new_serial()
        settings |= (OWN_MODEL_PARAMETERS if own else {}) | (LOG_PARAMETERS if log else {})
        self._process = ArduSubProcess(binary, {**settings, **(params or {})}, gps=own)
        self.folder = self._process.folder
        """The autopilot's storage, with `scripts/`. It is deleted on closing."""
        self._rig = Rig(self._process.rig, own_model=own, aided=scenario.dvl.fitted)
        self._physics = OwnModel(self.world, self._rig, speedup) if own else JsonBackend(self.world)
        try:
            for name, source in {GATE_NAME: gate, **(scripts or {})}.items():
                if source is not None:
                    (self.folder / "scripts" / name).write_text(source, encoding="utf-8")
            self._process.start(self._physics.options)
            self._boot(OWN_MODEL_SETTLE_S if own else SETTLE_S)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def armed(self) -> bool:
        return self._rig.armed

    @property
    def mode(self) -> int:
        return self._rig.mode

    @property
    def confined(self) -> bool:
        """False if the system would not let us tie SITL's own UDP sockets to loopback."""
        return self._process.confined

    def step(self) -> None:
        self._frame_began = time.monotonic()
        if self.t >= self._script_due:
            self._script_due = self.t + self._script_turn_s
            # Not during the boot, whose long waits would leave the loop out of step with frames.
            if isinstance(self._physics, JsonBackend) and self._rig.ready:
                self._physics.nudge(self._check_process)
            self._process.await_scripts()
        dt, self.pwm = self._physics.advance(self.t, self._check_process)
        self.t += dt
        self._process.answered = True
        if isinstance(self._physics, JsonBackend) and (reading := self.world.dvl()):
            frame = dvl_frame(self._dvl, reading, self.t)
            self._process.link.write(frame)
            self._heard.append(frame)
        frames = self._process.link.read()
        if isinstance(self._physics, JsonBackend):
            frames = [with_current(frame, self.world) for frame in frames]
        self._heard += frames
        if self._rig.update(self.t, self.world.volts, self.pwm):
            self._process.confine()
            self._process.find_script_thread()
        if self._rig.armed:
            self.world.held = False

    def send(self, data: bytes) -> None:
        self._process.link.write(data)

    def receive(self) -> bytes:
        data = b"".join(self._heard)
        self._heard.clear()
        return data

    def reboot(self) -> None:
        self._process.kill()
        self._rig.forget_boot()
        self._process.start(self._physics.options)

    def set_leak(self, wet: bool) -> None:
        self._rig.set_leak(wet)

    def reset_estimate(self, north: float = 0.0, east: float = 0.0, yaw: float = 0.0) -> None:
        self._rig.reset_estimate(north, east, yaw)

    def kill_gate(self) -> None:
        self._process.hang_scripts()

    def close(self) -> None:
        self._process.kill()
        try:
            logs = sorted(self.folder.glob("logs/*.BIN"))
            if self._log and logs:
                shutil.copyfile(logs[-1], self._log)
        finally:
            self._physics.close()
            self._process.close()

    def _boot(self, settle_s: float) -> None:
        ready_at = None
        while ready_at is None or self.t < ready_at + settle_s:
            self.step()
            if ready_at is None and self._rig.ready and self.t > ON_DECK_S + LOWERING_S:
                ready_at = self.t
            if self._rig.is_sub is False:
                raise BinaryError(f"{self._process.binary} is ArduPilot, but not ArduSub")
            if self.t > BOOT_LIMIT_S:
                raise self._process.failure(f"found no position in {BOOT_LIMIT_S:.0f} s")
        self._script_turn_s = SCRIPT_TURN_S
        self._heard.clear()

    def _check_process(self) -> None:
        self._process.check_alive()
        if time.monotonic() - self._frame_began > SILENCE_LIMIT_S:
            raise self._process.failure(f"has not answered for {SILENCE_LIMIT_S:.0f} s")
