"""On a large ragged panel the default test visits no pairs until Pesaran's CD is asked for."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import panelxd as pxd
from panelxd.numerics import correlation

N_UNITS = 90


@pytest.fixture
def visits(monkeypatch):
    """Make 90 units count as many, and list the size of each panel whose pairs are visited."""
    monkeypatch.setattr(correlation, "QUICK_UNITS", 50)
    monkeypatch.setattr(correlation, "_SAMPLED_UNITS", 30)
    seen, blocks = [], correlation.Correlations.blocks

    def counted(self, *args):
        seen.append(self.n_units)
        return blocks(self, *args)

    monkeypatch.setattr(correlation.Correlations, "blocks", counted)
    return seen


def holed(rng, loading=0.0):
    y = rng.normal(size=(30, N_UNITS)) + loading * rng.normal(size=(30, 1))
    y[np.arange(30)[:, None] < rng.integers(0, 15, N_UNITS)] = np.nan
    y[rng.random(y.shape) < 0.05] = np.nan
    return y


@pytest.mark.parametrize("options", [{}, {"n_factors": 1, "reps": 19}])
def test_the_papers_row_is_computed_when_it_is_read(rng, visits, options):
    y = holed(rng, 0.5)
    test = pickle.loads(pickle.dumps(pxd.cd_test(y, **options)))
    answer, text = tuple(test), " ".join(str(test).split())
    assert max(visits) == 30 and "when you read .statistics" in text
    with pxd.exceptions.quiet():
        paper = pxd.cd_test(y, "cd", n_factors=options.get("n_factors"))
    assert list(test.statistics.index) == [test.test, "cd"]
    assert_allclose(test.statistics, [answer, tuple(paper)])
    assert list(test.to_frame()["caution"]) == [False, True]


def test_the_pairs_are_described_exactly(rng, visits):
    y = holed(rng, 0.5)
    test, paper = pxd.cd_test(y), pxd.cd_test(y, "cd")
    assert (test.n_pairs, test.mean_corr) == (paper.n_pairs, paper.mean_corr)
    assert test.pvalue < 0.001


def test_its_size_holds_without_the_pairs(rng, visits):
    pvalues = np.array([pxd.cd_test(holed(rng)).pvalue for _ in range(300)])
    assert 0.02 <= np.mean(pvalues <= 0.05) <= 0.08 and max(visits) == 30
