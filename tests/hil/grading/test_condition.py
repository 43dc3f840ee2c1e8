import re
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from ftc.frame import FRAMES
from ftc.health.belief import DISABLED, REVERSING
from hil.grading.condition import condition
from hil.grading.drawing import vehicle_svg


@pytest.mark.parametrize(
    ("w", "confidence", "more", "grade", "label", "advice"),
    [
        (1.0, 0.9, {}, "healthy", "healthy", "Nothing"),
        (0.85, 0.9, {"faulty": False}, "healthy", "healthy", "Nothing"),
        (0.45, 0.9, {}, "weak", "45%", "weed"),
        (0.0, 0.9, {}, "failed", "not responding", "three wires"),
        (0.0, 0.9, {"cause": "jam"}, "failed", "not responding", "probably jammed"),
        (-1.0, 0.9, {"direction": 1}, "failed", "reversed", "set MOT_3_DIRECTION to -1"),
        (-1.0, 0.9, {"direction": -1.0}, "failed", "reversed", "set MOT_3_DIRECTION to 1"),
        (-1.0, 0.9, {}, "failed", "reversed", "sign of MOT_3_DIRECTION"),
        (0.0, 0.9, {"detail": "stuck at about 9 N"}, "failed", "stuck", "hands clear"),
        (0.0, 0.9, {"detail": "stutters"}, "failed", "stuttering", "loose"),
        (0.0, 0.9, {"detail": REVERSING}, "failed", "stuttering", "loose"),
        (0.0, 0.9, {"detail": DISABLED}, "failed", "no output", "to 35 (Motor3)"),
        (1.0, 0.9, {"faulty": True, "detail": "starts late"}, "weak", "starts late", "rinse"),
        (1.0, 0.9, {"swapped_with": 6}, "failed", "swapped with 6", "Thrusters 3 and 6"),
        (0.5, 0.0, {"reason": "it {hardly} ran"}, "unknown", "cannot tell", "It {hardly} ran."),
        (None, None, {}, "unknown", "cannot tell", "selftest"),
    ],
)
def test_each_kind_has_its_grade_and_advice(w, confidence, more, grade, label, advice):
    told = condition(3, "rear right", w, confidence, **more)
    assert (told.grade, told.label) == (grade, label)
    assert advice in told.advice
    assert (told.w is None) == (grade == "unknown")


def test_grading_loads_no_numpy():
    code = "import sys, hil.grading.condition; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)
def test_the_drawing_tells_the_grades_apart_without_colour_or_words(frame):
    shapes = set()
    for w, confidence in [(1, 1), (0.5, 1), (0, 1), (1, 0)]:
        thrusters = [condition(n, "<b>", w, confidence) for n in range(1, len(frame) + 1)]
        svg = vehicle_svg(frame, thrusters)
        drawn = [x for x in ElementTree.fromstring(svg) if x.get("id")]
        assert [x.get("id") for x in drawn] == [f"thruster-{x.thruster}" for x in thrusters]
        assert all(thrusters[0].label in "".join(x.itertext()) for x in drawn)
        shapes.add(re.sub(r'#\w+|aria-label=".*?"|<text.*?</text>', "", svg))
    assert len(shapes) == 4
