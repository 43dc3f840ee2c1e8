"""The vehicle from above, for a verdict's `Health`."""

from ftc.frame import HORIZONTAL, Frame
from hil.grading.condition import condition
from hil.grading.drawing import Mark, marks, vehicle_svg
from hil.runs.report.verdict import Health

__all__ = ["Mark", "marks", "top_view"]


def top_view(thrusters: list[Health], frame: Frame = HORIZONTAL) -> str:
    """An inline SVG."""
    conditions = [
        condition(x.thruster, frame.places[x.thruster - 1], x.w, 1.0, faulty=x.grade != "healthy")
        for x in thrusters
    ]
    return vehicle_svg(frame, conditions)
