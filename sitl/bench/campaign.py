"""Spread seeded runs over the cores, and boil their outcomes down to figures."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, fields, replace
from itertools import islice
from typing import Any

import joblib

from ftc.settings import Settings
from sitl.bench import (
    dives,
    firmware,
    margin,
    piloting,
    probing,
    remix,
    runaway,
    selftest,
    selftest_cases,
    trial,
)
from sitl.bench.cases import QUIET_RUN_S, SOAK, make_case
from sitl.bench.firmware import Firmware
from sitl.bench.trial import Outcome
from sitl.hulls import HULLS

Figures = dict[str, Any]
Job = tuple[Any, ...]
"""A function, then its arguments."""

METHODS = {"ours": "probe", "published": "mce"}


@dataclass(frozen=True)
class Campaign:
    settings: Settings
    first_seed: int
    jobs: int
    """As joblib counts them: -1 is every core."""
    backend: str
    progress: Callable[[float], None]
    """Is told the share of the runs that is done."""
    methods: tuple[str, ...] = tuple(METHODS)

    def faults(self, rows: Sequence[str], seeds: int) -> Figures:
        """For each row and method, the summary of `seeds` runs."""
        return self._both_methods(rows, seeds)

    def soak(self, hours: float) -> Figures:
        """For each method, the summary of runs in which no thruster has a fault."""
        return self._both_methods([SOAK], _runs_in(hours))[SOAK]

    def piloted(self, gate: str, rows: Sequence[str], seeds: int, hours: float) -> Figures:
        """For each row of `dives`, the summary of `seeds` dives, or of `hours` with no fault."""
        each = {row: self._seeds(_runs_in(hours) if row == dives.SOAK else seeds) for row in rows}
        groups = {
            row: [(piloting.run_dive, row, seed, self.settings, gate) for seed in each[row]]
            for row in rows
        }
        return {row: summarise(done, each[row]) for row, done in self._run(groups).items()}

    def probe(self, seeds: int) -> Figures:
        """For each kind of water, the median and the most of each cost."""
        groups = {
            water: [(probing.measure, water, seed, self.settings) for seed in self._seeds(seeds)]
            for water in probing.WATERS
        }
        return {
            water: {
                field.name: {
                    name: percentile([getattr(cost, field.name) for cost in costs], share)
                    for name, share in (("median", 0.5), ("most", 1.0))
                }
                for field in fields(probing.ProbeCost)
            }
            for water, costs in self._run(groups).items()
        }

    def margin(self, count: int) -> Figures:
        """How the margin warning compares with what follows a thruster's death."""
        seeds = self._seeds(count)
        jobs = [(margin.run_trial, seed, self.settings) for seed in seeds]
        return margin.summarise(self._run({"margin": jobs})["margin"], seeds)

    def runaway(self, seeds: int) -> Figures:
        """For each kind of case, how the guard did, with the diagnosis and without it."""
        blind = replace(self.settings, diagnosis=replace(self.settings.diagnosis, method="off"))
        groups: dict[str, list[Job]] = {}
        for seed in self._seeds(seeds):
            for case in runaway.cases(seed):
                jobs = [(runaway.measure_case, case, each) for each in (self.settings, blind)]
                groups.setdefault(case.kind, []).extend(jobs)
        return {kind: runaway.summarise(kind, done) for kind, done in self._run(groups).items()}

    def remix(self, setup: remix.Setup, rows: Sequence[str], count: int) -> Figures:
        """For each manoeuvre, how `count` vehicles handle with one thruster dead."""
        seeds = self._seeds(count)
        groups = {row: [(remix.run_trial, row, seed, setup) for seed in seeds] for row in rows}
        return {row: remix.summarise(row, done, seeds) for row, done in self._run(groups).items()}

    def selftest(self, count: int) -> Figures:
        """For each row, the summary of `count` vehicles, or of an eighth as many in a minor one."""
        seeds = {
            row: self._seeds(count if row in selftest_cases.MAIN_ROWS else count // 8)
            for row in selftest_cases.ROWS
        }
        groups = {
            row: [(selftest.measure, row, seed, self.settings) for seed in each]
            for row, each in seeds.items()
            if each
        }
        return {
            row: selftest.summarise(runs, seeds[row]) for row, runs in self._run(groups).items()
        }

    def confirm(self, real: Firmware, rows: Sequence[str], count: int) -> list[Figures]:
        """`count` cases, from each row in turn, on real ArduSub and on the fast simulator."""
        groups = {}
        for k in range(count):
            row, seed = rows[k % len(rows)], self.first_seed + k // len(rows)
            case = make_case(row, seed)
            groups[row, seed] = [
                (firmware.run_case, case, real),
                (trial.run_case, case, self.settings),
            ]
        return [
            {"row": row, "seed": seed, "ardusub": vars(on_real), "fast": vars(on_fast)}
            for (row, seed), (on_real, on_fast) in self._run(groups).items()
        ]

    def hold(self, real: Firmware, deaths: Sequence[int | None]) -> list[Figures]:
        """Stock POSHOLD beside rov-ftc on each hull, as each of `deaths` dies."""
        groups = {
            (hull, dead): [(firmware.hold, real, hull, dead, stock) for stock in (True, False)]
            for hull in HULLS
            for dead in deaths
        }
        return [
            {"hull": hull, "dead": dead, "poshold": asdict(stock), "ours": asdict(ours)}
            for (hull, dead), (stock, ours) in self._run(groups).items()
        ]

    def _seeds(self, count: int) -> range:
        return range(self.first_seed, self.first_seed + count)

    def _both_methods(self, rows: Sequence[str], count: int) -> dict[str, Figures]:
        seeds, groups = self._seeds(count), {}
        for row in rows:
            cases = [make_case(row, seed) for seed in seeds]
            for name in self.methods:
                diagnosis = replace(self.settings.diagnosis, method=METHODS[name])
                settings = replace(self.settings, diagnosis=diagnosis)
                groups[row, name] = [(trial.run_case, case, settings) for case in cases]
        done = self._run(groups)
        return {
            row: {name: summarise(done[row, name], seeds) for name in self.methods} for row in rows
        }

    def _run(self, groups: dict[Any, list[Any]]) -> dict[Any, list[Any]]:
        """Each job's result, in the job's place."""
        jobs: list[Job] = [job for group in groups.values() for job in group]
        calls = (joblib.delayed(function)(*arguments) for function, *arguments in jobs)
        results = []
        # Every back end takes this but multiprocessing, which can only give them all at the end.
        streams = "list" if self.backend == "multiprocessing" else "generator"
        with joblib.parallel_config(self.backend):
            for result in joblib.Parallel(self.jobs, return_as=streams)(calls):
                results.append(result)
                self.progress(len(results) / len(jobs))
        rest = iter(results)
        return {key: list(islice(rest, len(group))) for key, group in groups.items()}


def _runs_in(hours: float) -> int:
    return math.ceil(hours * 3600 / QUIET_RUN_S - 1e-9)


def check_backend(name: str) -> None:
    """Raises ValueError, with joblib's reason, unless it can use this back end."""
    try:
        with joblib.parallel_config(name):
            pass
    except ImportError as error:
        raise ValueError(str(error)) from error


def summarise(outcomes: Sequence[Outcome], seeds: Sequence[int]) -> Figures:
    """A run whose allocation was never put right counts as infinitely slow, which is None."""
    delays = [math.inf if run.reallocation_s is None else run.reallocation_s for run in outcomes]
    naming = [math.inf if run.named_s is None else run.named_s for run in outcomes]
    seconds = sum(run.seconds for run in outcomes)
    return {
        "runs": len(outcomes),
        "right": sum(run.right for run in outcomes),
        "w_error_95": percentile([run.w_error for run in outcomes], 0.95),
        "reallocation_median_s": percentile(delays, 0.5),
        "reallocation_95_s": percentile(delays, 0.95),
        "named_median_s": percentile(naming, 0.5),
        "named_95_s": percentile(naming, 0.95),
        "peak_95_m": percentile([run.peak_m for run in outcomes], 0.95),
        "peak_95_deg": percentile([run.peak_deg for run in outcomes], 0.95),
        "w_within_0.15": sum(run.w_error <= 0.15 for run in outcomes),
        "runs_with_false_alarm": sum(run.false_alarms > 0 for run in outcomes),
        "false_alarms": sum(run.false_alarms for run in outcomes),
        "false_reallocations": sum(run.false_reallocations for run in outcomes),
        "disturbances": sum(run.findings["disturbance"] for run in outcomes),
        "inconclusive": sum(run.findings["inconclusive"] for run in outcomes),
        "hours": seconds / 3600,
        "probing_share": sum(run.probing_s for run in outcomes) / seconds,
        "times_real_time": seconds / sum(run.cpu_s for run in outcomes),
        "failed_seeds": [seed for seed, run in zip(seeds, outcomes, strict=True) if not run.right],
    }


def percentile(values: Sequence[float], share: float) -> float | None:
    """The least value that this share of them do not exceed. None if that is infinite."""
    value = sorted(values)[max(math.ceil(share * len(values) - 1e-9), 1) - 1]
    return value if math.isfinite(value) else None
