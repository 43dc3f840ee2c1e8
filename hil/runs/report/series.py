"""A run's ticks as curves, read in blocks so that memory does not grow with the run."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from mcap.records import Message
from numpy.typing import NDArray

from ftc.signals import Step
from hil.flight.supervisor import Phase
from hil.runs.recording import cdr, layout
from hil.runs.recording.reader import Run
from hil.runs.report.depth import LoggedDepth
from hil.runs.report.envelope import Envelope, Floats
from hil.runs.report.journal import Change

BLOCK_TICKS = 1000
MAX_TICK_GAP_S = 1.0
"""A longer wait between ticks is a hole in the record."""
MAX_HOLES = 500
SPANS = ("holding", "probe", "remix", "stopped")
"""What can be so of a tick, and is drawn as bars."""
LEAST_PAUSE_S = 0.5
"""A probe passes through zero, so a shorter pause does not end one."""


class Panel(NamedTuple):
    """One plot on the time axis."""

    key: str
    title: str
    unit: str
    labels: tuple[str, ...]
    """In `PANELS`, empty for a curve to each thruster."""
    least_span: float
    """The axis never magnifies beyond this, so that nothing looks like something."""


PANELS = (
    Panel("depth", "Depth", "m", ("depth",), 0.5),
    Panel("error", "Position error", "m", ("north", "east"), 0.02),
    Panel("heading_error", "Heading error", "°", ("heading",), 0.5),
    Panel("speed", "Speed over ground", "m/s", ("forward", "right"), 0.05),
    Panel("heading", "Heading", "°", ("heading",), 2.0),
    Panel("residual", "Residual", "", ("residual", "threshold"), 0.005),
    Panel("w_hat", "Thruster health Ŵ", "", (), 0.5),
    Panel("force", "Commanded force τc", "N", ("surge", "sway"), 1.0),
    Panel("moment", "Commanded moment τc", "N·m", ("yaw",), 0.2),
    Panel("pwm", "PWM", "µs", (), 40.0),
)
_UNENGAGED_PANELS = ("speed", "heading")
"""These stand in for the errors where the controller never ran."""


class Series:
    """The curves of a run, and figures taken from every tick."""

    def __init__(
        self,
        run: Run,
        changes: list[Change],
        progress: Callable[[float], None] | None = None,
        also: Callable[[list[Message]], None] = lambda _: None,
    ) -> None:
        """`also` is given each block of messages, which spares it a reading of its own."""
        self._frame = run.frame
        numbers = tuple(str(i + 1) for i in range(len(run.frame)))
        self._panels = [panel._replace(labels=panel.labels or numbers) for panel in PANELS]
        widths = {p.key: len(p.labels) for p in self._panels} | {"track": 2, "reference": 2}
        widths |= dict.fromkeys(SPANS, 1)
        self._spans, stop = {}, 0
        for key, width in widths.items():
            self._spans[key] = slice(stop, stop := stop + width)
        self.envelope = Envelope(stop)
        self.last_step: Step | None = None
        self.last_step_s = 0.0
        self.end_s = 0.0
        self.engaged_s = 0.0
        self.peak_error_m = self.peak_error_deg = 0.0
        self._changes = changes
        self._squares, self._steps = 0.0, 0
        self.holes: list[tuple[float, float, bool]] = []
        """The start and end of each, and whether ticks were made in it and not kept."""
        self.lost_ticks = 0
        self._next_sequence = 0
        self._depth = LoggedDepth(run.folder / layout.TELEMETRY) if run.version < 3 else None
        for block in _blocks(run, progress):
            self._add(block, run.warnings)
            also(block)

    @property
    def rms_error_m(self) -> float:
        return float(np.sqrt(self._squares / max(self._steps, 1)))

    def curves(self, key: str) -> tuple[Floats, Floats]:
        """Lows and highs, (bins, curves), of a panel or of "track" or "reference"."""
        return self.envelope.low[:, self._spans[key]], self.envelope.high[:, self._spans[key]]

    def spans(self, key: str) -> list[tuple[float, float]]:
        """The start and end of each stretch in which one of `SPANS` was so."""
        t = self.envelope.t[self.curves(key)[1][:, 0] > 0]
        breaks = np.flatnonzero(np.diff(t) > LEAST_PAUSE_S + self.envelope.width_s)
        starts, ends = np.append(t[:1], t[breaks + 1]), np.append(t[breaks], t[-1:])
        return list(zip(starts.tolist(), (ends + self.envelope.width_s).tolist(), strict=True))

    def panels(self) -> list[Panel]:
        """Those that have something to show."""
        hidden: tuple[str, ...] = _UNENGAGED_PANELS if self.last_step else ()
        if not self.last_step and not self._changes:
            hidden = ("w_hat",)
        return [
            panel
            for panel in self._panels
            if panel.key not in hidden and not np.isnan(self.curves(panel.key)[0]).all()
        ]

    def _add(self, messages: list[Message], warnings: list[str]) -> None:
        block = [message.data for message in messages]
        row = _row(len(self._frame))
        rows = np.frombuffer(b"".join(data[: row.itemsize] for data in block), row)
        stepped = np.flatnonzero(rows["has_step"])
        if len(stepped):
            last = cdr.decode(block[stepped[-1]], self._frame)
            self.last_step, self.last_step_s = last.step, last.state.t
        recorded = np.nan_to_num(rows["floats"][:, 0], nan=0.0, posinf=0.0, neginf=0.0)
        t = np.maximum.accumulate(np.maximum(recorded, self.end_s))
        if (t > recorded).any() and _BACKWARDS not in warnings:
            warnings.append(_BACKWARDS)
        waits = np.diff(t, prepend=self.end_s if len(self.envelope.t) else t[0])
        self.engaged_s += float(waits[stepped][waits[stepped] <= MAX_TICK_GAP_S].sum())
        self._note_holes(t, waits, np.array([message.sequence for message in messages]))
        self.end_s = float(t[-1])
        columns = self._columns(t, rows)
        columns |= self._later_columns(t, block, rows, columns["probe"])
        self._add_errors(columns)
        self.envelope.add(t, np.hstack([columns[key] for key in self._spans]))

    def _note_holes(self, t: Floats, waits: Floats, sequence: NDArray[Any]) -> None:
        lost = np.maximum(np.diff(sequence, prepend=self._next_sequence - 1) - 1, 0)
        self._next_sequence = int(sequence[-1]) + 1
        self.lost_ticks += int(lost.sum())
        starts = t - waits
        if not len(self.envelope.t) and lost[0] and len(t) > 1:
            starts[0] = max(t[0] - lost[0] * np.median(np.diff(t)), 0.0)
        for i in np.flatnonzero((waits > MAX_TICK_GAP_S) | (lost > 0)).tolist():
            if len(self.holes) < MAX_HOLES:
                self.holes.append((float(starts[i]), float(t[i]), bool(lost[i])))

    def _later_columns(
        self, t: Floats, block: list[bytes], rows: NDArray[Any], probe: Floats
    ) -> dict[str, Floats]:
        """From what follows the fixed part of a message."""
        count = len(self._frame)
        at = cdr.shape(count).fixed.size
        stopped = np.array([[data.startswith(_STOPPED, at + 4)] for data in block], float)
        columns = {"holding": 1.0 * rows["has_step"][:, None], "stopped": stopped}
        if self._depth:
            return columns | {"depth": self._depth.at(t)[:, None], "remix": 0 * stopped}
        end = np.dtype([("depth", "<f8"), ("probe", f"{count}<f8"), ("remixing", "?")])
        ends = np.frombuffer(b"".join(data[-end.itemsize :] for data in block), end)
        return columns | {
            "depth": np.where(np.abs(ends["depth"]) < 1e5, ends["depth"], np.nan)[:, None],
            "probe": np.maximum(probe, (np.abs(ends["probe"]) > 0).any(1, keepdims=True)),
            "remix": 1.0 * ends["remixing"][:, None],
        }

    def _add_errors(self, columns: dict[str, Floats]) -> None:
        distance = np.hypot(*columns["error"].T)
        distance = distance[~np.isnan(distance)]
        self._squares += float(distance @ distance)
        self._steps += len(distance)
        self.peak_error_m = float(distance.max(initial=self.peak_error_m))
        turned = np.abs(columns["heading_error"])
        self.peak_error_deg = float(np.nanmax(turned, initial=self.peak_error_deg))

    def _columns(self, t: Floats, rows: NDArray[Any]) -> dict[str, Floats]:
        floats = np.where(np.abs(rows["floats"]) < 1e12, rows["floats"], np.nan)
        term = {name: floats[:, span] for name, span in cdr.shape(len(self._frame)).columns.items()}
        pwm = np.where(rows["pwm"] > 0, rows["pwm"], rows["servo"])
        return {
            "error": term["error"][:, :2],
            "heading_error": np.degrees(term["error"][:, 2:]),
            "speed": term["nu"][:, :2],
            "heading": np.degrees(term["eta"][:, 2:]),
            "residual": np.hstack([term["residual"], term["threshold"]]),
            "w_hat": np.where(np.isnan(term["w_hat"]), self._announced(t), term["w_hat"]),
            "force": term["tau_c"][:, :2],
            "moment": term["tau_c"][:, 2:],
            "pwm": np.where(pwm > 0, pwm, np.nan),
            "probe": (np.abs(term["probe"]) > 0).max(1)[:, None].astype(float),
            "track": term["eta"][:, :2],
            "reference": term["eta_d"][:, :2],
        }

    def _announced(self, t: Floats) -> Floats:
        """Ŵ as the events give it, where the controller did not run or does not drive."""
        w_hat = np.ones((len(t), len(self._frame)))
        for change in self._changes:
            w_hat[np.searchsorted(t, change.t) :, change.thruster - 1] = change.w
        return w_hat


_STOPPED = f"{Phase.STOPPED}\0".encode()
_BACKWARDS = "The vehicle's clock ran backwards: the plots show those ticks at one instant"


def _row(thrusters: int) -> np.dtype[Any]:
    """The fixed part of a tick's message."""
    fields = [("header", f"V{len(cdr.HEADER)}"), ("floats", f"{cdr.shape(thrusters).floats}<f8")]
    fields += [(name, f"{thrusters}<u2") for name in cdr.OUTPUTS]
    return np.dtype(fields + [(name, "?") for name in cdr.FLAGS])


def _blocks(run: Run, progress: Callable[[float], None] | None) -> Iterator[list[Message]]:
    block: list[Message] = []
    for messages in run.chunks(progress):
        block += messages
        if len(block) >= BLOCK_TICKS:
            yield block
            block = []
    if block:
        yield block
