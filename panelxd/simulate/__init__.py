"""The simulation designs of the papers behind the package, and Monte Carlo experiments."""

from .experiment import monte_carlo
from .factors import factor_regression
from .panels import SimulatedPanel
from .papers import (
    bailey_kapetanios_pesaran_2019,
    pesaran_2015,
    pesaran_xie_2021,
    zhao_2013_fractional,
    zhao_2013_mixed,
)
from .results import MonteCarloResult
from .skoulakis import skoulakis_2006_large_n, skoulakis_2006_large_t

__all__ = [
    "MonteCarloResult",
    "SimulatedPanel",
    "bailey_kapetanios_pesaran_2019",
    "factor_regression",
    "monte_carlo",
    "pesaran_2015",
    "pesaran_xie_2021",
    "skoulakis_2006_large_n",
    "skoulakis_2006_large_t",
    "zhao_2013_fractional",
    "zhao_2013_mixed",
]
