"""The built-in autopilot flying the simulated BlueROV2."""

from collections.abc import Mapping
from typing import Self

from sitl.builtin.board import Board, Storage
from sitl.builtin.firmware import FIRMWARES, LOOP_MS, LOOP_S
from sitl.builtin.link import Link
from sitl.builtin.lua import LuaScripts
from sitl.builtin.parameters import stored_parameters
from sitl.builtin.scripting import Scripting
from sitl.mav import Outbox
from sitl.scenario import Scenario
from sitl.vehicle import DVL_SOURCE, GATE_NAME, dvl_frame, heavy_parameters, new_serial
from sitl.world import World

SETTLE_MS = 2500
"""Long enough for the gate to be ready."""
REBOOT_MS = 2000
"""The silence after a reboot."""
ALIGNING_S = 8.0
"""From the end of that silence to the first position."""
_NO_SIGNAL = (0,) * 8


class BuiltinVehicle:
    """A `Vehicle`. `gate` is the script's source; without one, scripting is off, as from stock.

    It runs beside any other `scripts`, which are given by file name. `lua` has no effect. The
    autopilot's clock starts at `clock_ms`: just under 2**32 makes it wrap.
    """

    def __init__(
        self,
        scenario: Scenario,
        gate: str | None,
        params: Mapping[str, float] | None = None,
        firmware: str = "4.7",
        lua: bool = False,
        scripts: Mapping[str, str] | None = None,
        clock_ms: int = 20_000,
    ) -> None:
        if firmware not in FIRMWARES:
            raise ValueError(f"firmware is {firmware!r}, not one of {', '.join(FIRMWARES)}")
        self.world = World(scenario)
        self.world.held = True
        self.t = 0.0
        self.pwm: tuple[int, ...] = _NO_SIGNAL
        sources = {GATE_NAME: gate, **(scripts or {})}
        self.files = {f"scripts/{name}": text.encode() for name, text in sources.items() if text}
        """The autopilot's storage, as MAVFTP shows it."""
        self._firmware = FIRMWARES[firmware]
        settings = {
            **heavy_parameters(scenario, gate is not None),
            **new_serial(),
            **(params or {}),
        }
        self._storage = Storage(stored_parameters(self._firmware, settings), self.files)
        self._dvl = Outbox(*DVL_SOURCE)
        self._wet = False
        self._loops = 0
        self._to_autopilot: list[bytes] = []
        self._heard: list[bytes] = []
        self._boot(clock_ms - SETTLE_MS, silent_ms=0, aligning_s=0.0)
        for _ in range(SETTLE_MS // LOOP_MS):
            self.step()
        self._heard.clear()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """It holds nothing but memory."""

    @property
    def armed(self) -> bool:
        return self._board.flight.armed

    @property
    def mode(self) -> int:
        return self._board.flight.mode

    def step(self) -> None:
        board, world = self._board, self.world
        world.step(self.pwm, LOOP_S)
        self._loops += 1
        self.t = self._loops * LOOP_S
        if reading := world.dvl():
            self._heard.append(dvl_frame(self._dvl, reading, self.t))
        incoming = b"".join(self._to_autopilot)
        self._to_autopilot.clear()
        if self._silent_ms > 0:
            self._silent_ms -= LOOP_MS
            return
        board.loop(reading, self._wet)
        self.pwm = tuple(board.outputs.pwm[:8])
        if incoming:
            self._link.receive(incoming)
        self._link.send()
        self._scripting.run()
        self._heard.append(board.outbox.take())
        if board.flight.armed:
            world.held = False
        if self._link.wants_reboot:
            self.reboot()

    def send(self, data: bytes) -> None:
        self._to_autopilot.append(data)

    def receive(self) -> bytes:
        data = b"".join(self._heard)
        self._heard.clear()
        return data

    def reboot(self) -> None:
        self.pwm = _NO_SIGNAL
        self._boot(REBOOT_MS, REBOOT_MS, ALIGNING_S)

    def set_leak(self, wet: bool) -> None:
        self._wet = wet

    def reset_estimate(self, north: float = 0.0, east: float = 0.0, yaw: float = 0.0) -> None:
        jump = complex(north, east)
        self._board.navigation.reset(jump, yaw)
        self._board.flight.position_hold.target += jump

    def kill_gate(self) -> None:
        self._scripting.hung = True

    def _boot(self, clock_ms: int, silent_ms: int, aligning_s: float) -> None:
        self._silent_ms = silent_ms
        self._board = Board(self.world, self._firmware, self._storage, clock_ms, aligning_s)
        self._scripting = Scripting(self._board, LuaScripts)
        self._link = Link(self._board, self._scripting)
