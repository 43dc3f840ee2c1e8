"""Turn a run's folder into one HTML page, or one picture."""

from hil.runs.report.page import write_report

__all__ = ["write_report"]
