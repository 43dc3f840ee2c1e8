"""A run's ticks as curves, read in blocks so that memory does not grow with the run."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ftc.signals import Step
from hil.runs.recording import cdr
from hil.runs.recording.reader import Run
from hil.runs.report.envelope import Envelope, Floats
from hil.runs.report.journal import Change

BLOCK_TICKS = 1000
MAX_TICK_GAP_S = 1.0
"""A longer wait between ticks is a hole in the record."""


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
        self, run: Run, changes: list[Change], progress: Callable[[float], None] | None = None
    ) -> None:
        self._frame = run.frame
        numbers = tuple(str(i + 1) for i in range(len(run.frame)))
        self._panels = [panel._replace(labels=panel.labels or numbers) for panel in PANELS]
        widths = {p.key: len(p.labels) for p in self._panels} | {"track": 2, "reference": 2}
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
        for block in _blocks(run, progress):
            self._add(block, run.warnings)

    @property
    def rms_error_m(self) -> float:
        return float(np.sqrt(self._squares / max(self._steps, 1)))

    def curves(self, key: str) -> tuple[Floats, Floats]:
        """Lows and highs, (bins, curves), of a panel or of "track" or "reference"."""
        return self.envelope.low[:, self._spans[key]], self.envelope.high[:, self._spans[key]]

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

    def _add(self, block: list[bytes], warnings: list[str]) -> None:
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
        waits = np.diff(t, prepend=self.end_s if len(self.envelope.t) else t[0])[stepped]
        self.engaged_s += float(waits[waits <= MAX_TICK_GAP_S].sum())
        self.end_s = float(t[-1])
        columns = self._columns(t, rows)
        self._add_errors(columns)
        self.envelope.add(t, np.hstack([columns[key] for key in self._spans]))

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
            "track": term["eta"][:, :2],
            "reference": term["eta_d"][:, :2],
        }

    def _announced(self, t: Floats) -> Floats:
        """Ŵ as the events give it, where the controller did not run or does not drive."""
        w_hat = np.ones((len(t), len(self._frame)))
        for change in self._changes:
            w_hat[np.searchsorted(t, change.t) :, change.thruster - 1] = change.w
        return w_hat


_BACKWARDS = "The vehicle's clock ran backwards: the plots show those ticks at one instant"


def _row(thrusters: int) -> np.dtype[Any]:
    """The fixed part of a tick's message."""
    fields = [("header", f"V{len(cdr.HEADER)}"), ("floats", f"{cdr.shape(thrusters).floats}<f8")]
    fields += [(name, f"{thrusters}<u2") for name in cdr.OUTPUTS]
    return np.dtype(fields + [(name, "?") for name in cdr.FLAGS])


def _blocks(run: Run, progress: Callable[[float], None] | None) -> Iterator[list[bytes]]:
    block: list[bytes] = []
    for messages in run.chunks(progress):
        block += [message.data for message in messages]
        if len(block) >= BLOCK_TICKS:
            yield block
            block = []
    if block:
        yield block
