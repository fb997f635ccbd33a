"""The gain from a second core, which shows only on an otherwise idle machine."""

from functools import partial

from joblib.externals.loky import get_reusable_executor

import panelxd as pxd
from panelxd import simulate

from .measure import Row, Table, timed, versus

TITLE = "Two cores"
TURNS = 7


def _two_cores(job, at_least=1.6):
    """Time `job` on one and on two workers, in turns, so that a busy spell falls on both."""
    get_reusable_executor().shutdown()
    first = timed(partial(job, n_jobs=2), repeats=1)
    turns = [[timed(partial(job, n_jobs=n), repeats=1) for n in (1, 2)] for _ in range(TURNS)]
    turns.sort(key=_gain)
    one, two = turns[TURNS // 2]
    return [
        Row("n_jobs=1", one.seconds, "s"),
        Row("n_jobs=2", two.seconds, "s"),
        *versus("n_jobs=1", two, one, at_least, tolerance=0)[2:],
        Row("Speed in the worst turn", _gain(turns[0]), "x"),
        Row("Speed in the best turn", _gain(turns[-1]), "x"),
        Row("First call with n_jobs=2, which starts the workers", first.seconds, "s"),
    ]


def _gain(turn):
    return turn[0].seconds / turn[1].seconds


def _experiment(n_jobs):
    design = partial(simulate.pesaran_xie_2021, 100, 100)
    result = simulate.monte_carlo(design, _cd_star, 2000, rng=0, n_jobs=n_jobs)
    return result.estimates


def _cd_star(panel):
    return pxd.cd_test(panel.data["y"], "cd_star", n_factors=1)


def _stepm(y, n_jobs):
    return pxd.classify(y, "stepm", reps=9999, rng=0, n_jobs=n_jobs).units["pvalue_adjusted"]


def tables():
    yield Table(
        "Simulation",
        rf"""``monte_carlo`` of CD\* on 2,000 panels with N = T = 100, in processes. Here and below,
        one and two workers take {TURNS} turns, and the turn with the median ratio is shown.""",
        _two_cores(_experiment),
    )
    y = simulate.zhao_2013_mixed(100, 200, theta=0.5, rng=0).data["y"]
    yield Table(
        "Bootstrap",
        "``classify`` by StepM with N = 100, T = 200 and 9,999 draws, in processes.",
        _two_cores(partial(_stepm, y)),
    )
    wide = simulate.bailey_kapetanios_pesaran_2019(30_000, 120, rng=0).data["y"].unstack("unit")
    yield Table(
        "Correlation tiles",
        "``exponent`` with N = 30,000 and T = 120, in threads.",
        _two_cores(lambda n_jobs: pxd.exponent(wide, rng=0, n_jobs=n_jobs).estimate, None),
    )
