"""The bootstrap options that `long_memory` and `classify` share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..exceptions import OptionError
from ..numerics.null_panels import Scheme
from ..numerics.pvalues import DEFAULT_SEED
from ..numerics.resampling import Bootstrap, default_block_size, tail_count
from ..panel.options import choose, flag, jobs_option, seed_from, whole_number
from ..panel.series import PanelSeries

BlockScheme = Literal["block", "wild", "signs"]
_SCHEMES: dict[str, Scheme] = {"block": "block", "wild": "wild", "signs": "period"}
_TITLES = {"block": "moving blocks", "wild": "dependent wild", "period": "a sign for each period"}


@dataclass(frozen=True)
class BootstrapOptions:
    """What the user asked for, checked. A block size alone leaves the scheme to `plan`."""

    scheme: Scheme | None
    block_size: int | None
    reps: int
    seed: int
    n_jobs: int | None
    progress: bool | None

    @classmethod
    def read(
        cls, scheme: Any, block_size: Any, reps: Any, rng: Any, n_jobs: Any, progress: Any
    ) -> BootstrapOptions:
        if choose("bootstrap", scheme, (*_SCHEMES, None)) == "signs" and block_size is not None:
            raise OptionError(
                "block_size= has no effect with bootstrap='signs'. Leave it out, or use "
                "bootstrap='block' or 'wild'."
            )
        return cls(
            _SCHEMES.get(scheme, "period" if block_size is None else None),
            None if block_size is None else whole_number("block_size", block_size, 1),
            whole_number("reps", reps, 1),
            DEFAULT_SEED if rng is None else seed_from(rng),
            jobs_option(n_jobs),
            None if progress is None else flag("progress", progress),
        )

    def plan(self, series: PanelSeries, alpha: float) -> Bootstrap:
        """Settle the scheme and the block size for tests of `series` at the level `alpha`."""
        if not tail_count(alpha, self.reps):
            raise OptionError(
                f"With reps={self.reps} no p-value can be as small as {alpha:g}. Use at least "
                f"reps={int(np.ceil(1 / alpha - 1e-9)) - 1}, and preferably many more."
            )
        if self.scheme == "period":
            return Bootstrap("period", 1, self.reps, self.seed)
        if self.scheme == "block":
            instead = 'bootstrap="wild" or "signs", which accept gaps'
            series.require_balanced("The block bootstrap", instead)
        complete = series.balanced and not series.axis.has_gaps
        length = int(np.median(series.counts))
        size = self.block_size or default_block_size(length)
        if size > length // 3:
            raise OptionError(
                f"block_size={size} leaves too few blocks in {length} periods for the draws to "
                f"vary. Use at most {length // 3}; the default is {default_block_size(length)}."
            )
        scheme = self.scheme or ("block" if complete else "wild")
        return Bootstrap(scheme, size, self.reps, self.seed)


def bootstrap_facts(bootstrap: Bootstrap) -> list[tuple[str, Any]]:
    """Describe the draws in a summary."""
    return [
        ("Bootstrap", _TITLES[bootstrap.scheme]),
        *[("Block size", bootstrap.block_size)] * (bootstrap.scheme != "period"),
        ("Bootstrap draws", bootstrap.reps),
        ("Seed", bootstrap.seed),
    ]
