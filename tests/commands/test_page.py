import sys
from types import SimpleNamespace

import numpy as np
import pytest

from tests.validation import __main__ as command
from tests.validation import publish
from tests.validation.page import Cell, Run, Table, mean, rate, rmse

TENTH = np.arange(1000) < 100


def coin(rng, chance):
    return rng.random() < chance


def test_cells_carry_their_simulation_errors(rng):
    assert rate("", TENTH).error == pytest.approx(100 * np.sqrt(0.09 / 1000), rel=0.01)
    draws = rng.normal(0, 2, 10_000)
    assert mean("", draws).error == pytest.approx(0.02, rel=0.03)
    assert rmse("", draws).error == pytest.approx(0.02 / np.sqrt(2), rel=0.05)


def test_a_difference_needs_a_reason():
    assert not rate("", TENTH, 12.0).flagged()
    assert rate("", TENTH, 14.0).flagged()
    assert not rate("", TENTH, 14.0, published_reps=500).flagged()
    assert not rate("", TENTH, 14.0, why="Known.").flagged()


def test_no_reason_excuses_a_miss_or_a_missing_figure():
    cell = rate("", TENTH, target=(None, 9), why="Known.")
    assert cell.flagged()
    assert not cell.flagged(lenient=True)
    assert Cell("", np.nan).flagged()


def test_published_figures_need_a_source():
    with pytest.raises(ValueError, match="no source"):
        Table("Size", "", [rate("", TENTH, 10.0)])


def test_the_seed_follows_from_the_settings():
    run = Run("coins", scale=0.1)
    draws = run.replicate(coin, 1000, chance=0.5)
    assert len(draws) == 100
    assert (draws == run.replicate(coin, 1000, chance=0.5)).all()
    assert (draws != run.replicate(coin, 1000, chance=0.5 + 1e-12)).any()


@pytest.mark.parametrize(("published", "status"), [(50.0, 0), (5.0, 1)])
def test_the_command_writes_the_page_and_reports_flags(published, status, monkeypatch, tmp_path):
    def tables(run):
        cell = rate("Heads*", run.replicate(coin, 400, chance=0.5), published)
        yield Table("Tosses", "In %.", [cell], source="A table")

    family = SimpleNamespace(TITLE="Coins", tables=tables)
    monkeypatch.setitem(sys.modules, "tests.validation.coins", family)
    monkeypatch.setattr(publish, "find_families", lambda *_: ["coins"])
    monkeypatch.setattr(publish, "ROOT", tmp_path)
    monkeypatch.setattr(sys, "argv", ["validation", "--scale", "0.5"])
    assert command.main() == status
    page = (tmp_path / "docs" / "validation" / "coins.rst").read_text()
    assert "python -m tests.validation coins --scale 0.5" in page
    assert r"Heads\*" in page
    assert ("UNEXPLAINED" in page) == bool(status)
