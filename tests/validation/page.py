"""The cells and tables of the validation page.

A family is a module of this package with a ``TITLE`` and a generator ``tables(run)``::

    TITLE = "Cross-sectional dependence"

    def cd_rejects(rng, alpha):
        return pxd.cd_test(draw_panel(alpha, rng)).pvalue < 0.05   # or a tuple of numbers

    def tables(run):
        cells = []
        for alpha, published in ((0, 5.6), (0.5, 64.6)):
            rejected = run.replicate(cd_rejects, 2000, alpha=alpha)   # a row a replication
            cells.append(rate(f"alpha = {alpha}", rejected, published, published_reps=2000))
        yield Table("Size and power of CD", "Rejections in %, N = 100, T = 50.", cells,
                    source="Pesaran (2015), Table 1")

`rate` and `mean` make a `Cell` from replications, and pass on ``target=(low, high)`` and
``why="..."``. A cell differs when it is more than three standard errors from the published figure.
A differing cell without a reason, or a missed target, is flagged, and the command exits with 1.

``python -m tests.validation FAMILY`` prints the tables and writes ``docs/validation/FAMILY.rst``.
Draws are kept under ``build/``, and ``--reuse`` reads them back, so that a change of wording costs
no simulation. The test suite runs the FIRST table of each family at a twentieth of its replications
(at least 20), which should take under three seconds.
"""

import math
import zlib
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from panelxd.exceptions import quiet
from panelxd.numerics.parallel import replicate

from . import publish

FRAMEWORK = ("page", "publish", "worlds")
_ERRORS_APART = 3
_FEWEST_REPS = 20


@dataclass(frozen=True)
class Cell:
    """One figure of ours, with its simulation standard error.

    `published_error` is the standard error of the published figure. Either end of `target` may be
    None. `why` explains a difference or a miss, and is printed as a note.
    """

    label: str
    ours: float
    error: float = 0.0
    published: float | None = None
    published_error: float = 0.0
    target: tuple[float | None, float | None] | None = None
    why: str = ""
    digits: int = 1
    reps: int | None = None

    @property
    def differs(self):
        if self.published is None:
            return False
        rounding = 0.5 * 10.0**-self.digits
        allowed = _ERRORS_APART * math.hypot(self.error, self.published_error) + rounding
        return not abs(self.ours - self.published) <= allowed

    def misses(self, lenient=False):
        """Say if the target is missed; with `lenient`, by more than the simulation error."""
        slack = _ERRORS_APART * self.error * lenient
        return self.target is not None and not publish.within(self.ours, self.target, slack)

    def flagged(self, lenient=False):
        return self.misses(lenient) or (self.differs and not self.why) or math.isnan(self.ours)


def rate(label, events, published=None, published_reps=None, **options):
    """Make a cell of the percentage of true `events`. `published` and targets are in % too."""
    reps = len(events)
    share = float(np.mean(events))
    theirs = 0.0
    if published is not None and published_reps:
        theirs = _rate_error(published / 100, published_reps)
    return Cell(
        label, 100 * share, _rate_error(share, reps), published, theirs, reps=reps, **options
    )


def mean(label, values, published=None, published_reps=None, *, digits=2, **options):
    """Make a cell of the mean of `values`, assuming that the published draws spread as ours do."""
    reps, spread = len(values), float(np.std(values, ddof=1))
    if np.isin(values, (0, 1)).all():
        spread = _rate_error(float(np.mean(values)), reps) / 100 * math.sqrt(reps)
    theirs = spread / math.sqrt(published_reps) if published_reps else 0.0
    ours, error = float(np.mean(values)), spread / math.sqrt(reps)
    return Cell(label, ours, error, published, theirs, digits=digits, reps=reps, **options)


def rmse(label, errors, published=None, published_reps=None, *, digits=2, **options):
    """Make a cell of the root mean square of `errors`."""
    squares = mean(label, np.square(errors), published, published_reps)
    ours = math.sqrt(squares.ours)
    error, theirs = (e / (2 * ours) if e else 0.0 for e in (squares.error, squares.published_error))
    return Cell(label, ours, error, published, theirs, digits=digits, reps=len(errors), **options)


def _rate_error(share, reps):
    # One event of each kind is added, or a rate of 0% or 100% would claim to be exact.
    share = (share * reps + 1) / (reps + 2)
    return 100 * math.sqrt(share * (1 - share) / reps)


@dataclass(frozen=True)
class Table:
    """Cells under a title. `text` (rst) gives design and units; `source` cites the figures."""

    title: str
    text: str
    cells: list[Cell] = field(default_factory=list)
    source: str = ""

    def __post_init__(self):
        if not self.source and any(cell.published is not None for cell in self.cells):
            raise ValueError(f"Table {self.title!r} has published figures but no source.")

    def render(self):
        reasons = list(dict.fromkeys(cell.why for cell in self.cells if cell.why))
        header = ("Cell", "Published", "Ours", "S.e.", "Draws", "Target", "Verdict", "Note")
        source = f" Published: {self.source}." if self.source else ""
        blocks = [
            publish.heading(self.title, "~"),
            publish.paragraph(self.text + source),
            publish.table(header, [_row(cell, reasons) for cell in self.cells]),
            *(publish.paragraph(f"Note {i}. {why}") for i, why in enumerate(reasons, 1)),
        ]
        return "\n\n".join(blocks)


def _row(cell, reasons):
    show = f"{{:.{cell.digits}f}}".format
    error_digits = cell.digits + (cell.error < 10.0**-cell.digits)
    verdicts = []
    if cell.published is not None:
        differs = "differs" if cell.why else "**UNEXPLAINED**"
        verdicts.append(differs if cell.differs else "agrees")
    if cell.target is not None:
        verdicts.append("**MISSED**" if cell.misses() else "met")
    return (
        publish.plain(cell.label),
        "" if cell.published is None else show(cell.published),
        show(cell.ours),
        f"{cell.error:.{error_digits}f}" if cell.error else "",
        f"{cell.reps:,}" if cell.reps else "",
        "" if cell.target is None else publish.describe_target(cell.target, "{:g}".format),
        ", ".join(verdicts),
        str(reasons.index(cell.why) + 1) if cell.why else "",
    )


@dataclass(frozen=True)
class Run:
    """The command line's options, as a family sees them."""

    family: str
    scale: float = 1.0
    n_jobs: int | None = None
    keep: bool = False
    reuse: bool = False

    def reps(self, full):
        """Scale a number of replications."""
        return max(round(full * self.scale), min(full, _FEWEST_REPS))

    def replicate(self, draw, reps, **settings):
        """Stack ``draw(rng, **settings)`` over the scaled `reps`, as floats, without warnings.

        The seed follows from the names of the family and of `draw` and from the `settings`, which
        must be plain values: nobody chooses it, and no cell changes when another is added.
        """
        key = f"{self.family} {draw.__name__} {sorted(settings.items())}"
        seed, reps = zlib.crc32(key.encode()), self.reps(reps)
        path = publish.ROOT / "build" / "validation" / f"{self.family}-{seed}-{reps}.npy"
        if self.reuse and path.exists():
            return np.load(path)
        task = partial(_quietly, draw, settings)
        values = np.array(replicate(task, reps, seed, self.n_jobs), dtype=float)
        if self.keep:
            path.parent.mkdir(parents=True, exist_ok=True)
            np.save(path, values)
        return values


def _quietly(draw, settings, rng):
    with quiet():
        return draw(rng, **settings)
