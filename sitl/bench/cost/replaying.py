"""What `rov-ftc replay` costs on one log, in a process of its own."""

import os
import subprocess
import sys
import time
from pathlib import Path

from sitl.bench.cost.subject import PACKAGES, resident_mb
from sitl.vehicle import SimulatorError

POLL_S = 0.005


def replay_cost(log: Path, out: Path) -> dict[str, float]:
    command = [sys.executable, "-m", "hil", "replay", str(log), "--out", str(out)]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, stdout=quiet, stderr=quiet, cwd=PACKAGES) as process:
        # Its own high-water mark: that in `rusage` starts from the parent's.
        peak_mb = 0.0
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            peak_mb = max(peak_mb, resident_mb(process.pid, peak=True))
            time.sleep(POLL_S)
    if not (out / "report.html").exists():
        raise SimulatorError(f"the replay of {log.name} made no report")
    cpu_s = ended[2].ru_utime + ended[2].ru_stime
    return {"log_mb": log.stat().st_size / 1e6, "cpu_s": cpu_s, "peak_mb": peak_mb}
