"""The arithmetic under the fit. Its verdicts are tested on logs, with replay."""

import numpy as np
import pytest

from ftc.frame import HEAVY, STANDARD
from ftc.hindsight.model import Model
from ftc.hindsight.spectra import HOP, PAGE, pages, spectra
from ftc.hindsight.terms import MOTION_TERMS, THRUST_TERMS, Terms


@pytest.mark.parametrize("frame", [HEAVY, STANDARD], ids=lambda frame: frame.name)
def test_the_derivatives_are_the_models(frame):
    rng, model, count = np.random.default_rng(0), Model(frame), len(frame)
    terms = Terms.of(rng.normal(size=(5, 8 + MOTION_TERMS + count * (1 + THRUST_TERMS))))
    point = np.append(np.ones(count), model.mean) + rng.normal(0, 0.1, count + len(model.mean))

    def at(point):
        return model.linearised(terms, point[count:], np.tile(point[:count], (5, 1)))

    residual, jacobian = at(point)
    slopes = [(residual - at(point + 1e-6 * unit)[0]) / 1e-6 for unit in np.eye(len(point))]
    assert jacobian == pytest.approx(np.dstack(slopes), abs=1e-6)


@pytest.mark.parametrize("rows", [10 * HOP + 5, PAGE * HOP, 2 * PAGE * HOP + 1])
def test_what_lies_in_the_bands_counts_once_however_it_is_paged(rows):
    table = np.zeros((rows, 3))
    table[:, 2] = np.hanning(rows) * np.sin(0.4 * np.pi * np.arange(rows))
    kept = np.vstack([spectra(page) for page in pages(np.array_split(table, 7))])
    assert (kept[:, 2] ** 2).sum() == pytest.approx((table[:, 2] ** 2).sum(), rel=1e-3)
