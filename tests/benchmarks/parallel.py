"""The gain from a second core, which shows only on an otherwise idle machine."""

from functools import partial

import panelxd as pxd
from panelxd import simulate

from .measure import Row, Table, timed, versus

TITLE = "Two cores"


def _two_cores(job, at_least=1.6):
    """Time `job` on one and on two workers. The faster of two calls finds the workers started."""
    one, two = (timed(partial(job, n_jobs=n_jobs), repeats=2) for n_jobs in (1, 2))
    return [
        Row("n_jobs=1", one.seconds, "s"),
        Row("n_jobs=2", two.seconds, "s"),
        *versus("n_jobs=1", two, one, at_least, tolerance=0)[2:],
    ]


def _experiment(n_jobs):
    design = partial(simulate.pesaran_xie_2021, 100, 100)
    result = simulate.monte_carlo(design, _cd_star, 2000, rng=0, n_jobs=n_jobs)
    return result.estimates


def _cd_star(panel):
    return pxd.cd_test(panel.data["y"], "cd_star", n_factors=1)


def tables():
    yield Table(
        "Simulation",
        r"""``monte_carlo`` of CD\* on 2,000 panels with N = T = 100, in worker processes. They take
        a few seconds to start at the first call, which is not counted.""",
        _two_cores(_experiment),
    )
    y = simulate.zhao_2013_mixed(100, 200, theta=0.5, rng=0).data["y"]
    yield Table(
        "Bootstrap",
        "``classify`` by StepM with N = 100, T = 200 and 9,999 draws, in threads.",
        _two_cores(
            lambda n_jobs: pxd.classify(y, "stepm", reps=9999, rng=0, n_jobs=n_jobs).units.iloc[
                :, :2
            ]
        ),
    )
    wide = simulate.bailey_kapetanios_pesaran_2019(30_000, 120, rng=0).data["y"].unstack("unit")
    yield Table(
        "Correlation tiles",
        "``exponent`` with N = 30,000 and T = 120, in threads.",
        _two_cores(lambda n_jobs: pxd.exponent(wide, rng=0, n_jobs=n_jobs).estimate, None),
    )
