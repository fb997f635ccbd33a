"""The result of `exponent`."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import sparse, special
from statsmodels.iolib.summary import Summary

from ...exceptions import OptionError
from ...notes import qualified
from ...panel.options import flag, number_between, whole_number
from ...report.summary import build_summary
from ..pictures import PairPlots
from .threshold import Network, Uncorrected

ExponentMethod = Literal["threshold", "bkp", "eigenvalue"]
METHODS = {
    "threshold": "significant correlations (Bailey, Kapetanios and Pesaran 2019)",
    "bkp": "variance of the cross-section mean (Bailey, Kapetanios and Pesaran 2016)",
    "eigenvalue": "largest eigenvalue of the correlation matrix",
}
DEFAULT_REPS = 500
BOOTSTRAP_CAVEAT = "Correlations too small to detect are not counted, so alpha can be larger."

# Beyond this many units a summary does not wait for the bootstrap.
_QUICK_UNITS = 5000


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ExponentResult(PairPlots):
    """An estimate of the exponent of cross-sectional dependence.

    Attributes
    ----------
    estimate : float
        The exponent: 1/2 for independent units, and 1 if all pairs are correlated.
    uncorrected : float
        The paper's estimate, where the default has allowed for serial correlation or the like;
        otherwise `estimate`.
    method : str
        The estimator.
    entities : Index
        The units, in the order of `significant_pairs`.
    n_significant : int or None
        The number of significant pairs, each counted once (``"threshold"``).
    threshold : float or None
        The size of correlation that is significant for a pair that has every period and no
        serial correlation (``"threshold"``).
    loadings_exponent : float or None
        The exponent of the number of units that load on a factor, were one factor behind the
        significant pairs (``"threshold"``; eq. 11).
    off_diagonal_exponent : float or None
        The exponent that leaves out the diagonal of the correlation matrix (``"threshold"``).
        It is None if no pair is significant.
    bse : float or None
        The standard error (``"bkp"``).
    seed : int or None
        The seed of the bootstrap (``"threshold"``). Pass it as ``rng`` to repeat the interval.
    notes : tuple of str
        What was chosen, left out or is in doubt.

    See Also
    --------
    panelxd.exponent : Makes this result.

    Examples
    --------
    >>> import panelxd as pxd
    >>> data = pxd.datasets.load_pwt().set_index(["country", "year"])
    >>> result = pxd.exponent(data, variable="diff(lgdp)")
    >>> lower, upper = result.conf_int()
    >>> 0.5 < lower < result.estimate < upper < 1
    True
    >>> result.significant_pairs().nnz == 2 * result.n_significant
    True
    """

    estimate: float
    method: str
    n_significant: int | None = None
    threshold: float | None = None
    bse: float | None = None
    seed: int | None = None
    _network: Network | None = None
    _paper: Uncorrected | None = None
    _facts: tuple[tuple[str, Any], ...] = ()

    @property
    def uncorrected(self) -> float:
        return self.estimate if self._paper is None else self._paper.estimate

    @property
    def loadings_exponent(self) -> float | None:
        if self.n_significant is None:
            return None
        loaded = (1 + np.sqrt(1 + 8 * self.n_significant)) / 2
        return float(np.log(loaded) / np.log(len(self.entities)))

    @property
    def off_diagonal_exponent(self) -> float | None:
        if not self.n_significant:
            return None
        n = len(self.entities)
        return float(np.log(2 * self.n_significant) / np.log(n * (n - 1)))

    def significant_pairs(self) -> sparse.csr_array:
        """Return the significant correlations as a sparse matrix.

        Returns
        -------
        scipy.sparse.csr_array
            Symmetric, with an empty diagonal, and ordered as `entities`.
        """
        if self._network is None:
            raise OptionError(f'method={self.method!r} tests no pairs. Use method="threshold".')
        return self._network.matrix()

    def conf_int(
        self, alpha: float = 0.05, *, reps: int = DEFAULT_REPS, self_pairs: bool = False
    ) -> tuple[float, float]:
        """Return a confidence interval: by resampling units, or for ``"bkp"`` from `bse`.

        Parameters
        ----------
        alpha : float
            One less the confidence level.
        reps : int
            The number of bootstrap draws.
        self_pairs : bool
            Count a unit that is drawn twice as a correlated pair, as Bailey, Kapetanios and
            Pesaran (2019) do. That lifts the interval above the estimate when it is near 1/2.

        Returns
        -------
        lower, upper : float
        """
        alpha = number_between("alpha", alpha)
        key = (whole_number("reps", reps, 2), flag("self_pairs", self_pairs))
        if self.bse is not None:
            margin = -float(special.ndtri(alpha / 2)) * self.bse
            return self.estimate - margin, self.estimate + margin
        if self._network is None:
            raise OptionError(
                'method="eigenvalue" has no interval, as its bias outweighs its variance. Use '
                'method="threshold" or "bkp".'
            )
        if key not in self._draws:
            rng = np.random.default_rng(self.seed)
            self._draws[key] = self._network.bootstrap(key[0], rng, key[1])
        lower, upper = np.quantile(self._draws[key], [alpha / 2, 1 - alpha / 2])
        return float(lower), float(upper)

    @cached_property
    def _draws(self) -> dict[tuple[int, bool], np.ndarray]:
        return {}

    def to_frame(self) -> pd.DataFrame:
        """Return one row: the estimate, its 95% interval, and what else the method gives."""
        row: dict[str, Any] = {"estimate": self.estimate}
        if self.method != "eigenvalue":
            row["lower"], row["upper"] = self.conf_int()
        extras = ("bse", "n_significant", "threshold", "loadings_exponent", "off_diagonal_exponent")
        row |= {name: getattr(self, name) for name in extras if getattr(self, name) is not None}
        if self._paper is not None:
            row["uncorrected"] = self.uncorrected
        return pd.DataFrame([row], pd.Index([self.method], name="method"))

    def summary(self) -> Summary:
        """Return the answer, the sample, and the estimate with its 95% interval."""
        raised = self._network is not None and self._network.profile is not None
        row = {"estimate": self.estimate} | ({} if self.bse is None else {"std err": self.bse})
        notes = [f"Method: {METHODS[self.method]}."]
        if self._network is not None and len(self.entities) > _QUICK_UNITS:
            notes.append("With this many units the interval is left to conf_int().")
        elif self.method != "eigenvalue":
            row["[0.025"], row["0.975]"] = self.conf_int()
            if self._network is not None:
                notes.append(
                    f"The interval resamples units {DEFAULT_REPS} times. {BOOTSTRAP_CAVEAT}"
                )
        facts = [
            *self.sample.facts(),
            *self._facts,
            ("Significant pairs", self.n_significant),
            ("Least threshold, |r|" if raised else "Threshold for |r|", self.threshold),
            ("Loadings exponent", self.loadings_exponent),
            ("Off-diagonal exponent", self.off_diagonal_exponent),
            ("Seed", self.seed),
        ]
        rows = {"alpha": row}
        if self._paper is not None and len(self.entities) <= _QUICK_UNITS:
            rows["uncorrected"] = {"estimate": self.uncorrected}
        answer = (
            f"The dependence is {strength(self.estimate)}: its exponent is {self.estimate:.2f}, "
            "where 0.5 is independence and 1 means that all pairs are correlated."
        )
        return build_summary(
            "Exponent of cross-sectional dependence",
            [(label, value) for label, value in facts if value is not None],
            [pd.DataFrame.from_dict(rows, orient="index")],
            [*self.notes, *notes],
            qualified(answer, self.notes),
        )


def strength(estimate: float) -> str:
    """Put an exponent into words. Chance alone lifts an estimate a little above 1/2."""
    limits = {"weak": 0.55, "semi-weak": 0.75, "semi-strong": 0.95}
    return next((word for word, limit in limits.items() if estimate < limit), "strong")
