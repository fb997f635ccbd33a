"""Every cointegration test on one panel, in one table."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from ..exceptions import PanelError
from ..notes import Note, as_notes
from .options import CointegrationOptions
from .results import CointegrationResult
from .table import TESTS
from .variables import Relation


def battery(relation: Relation, options: CointegrationOptions) -> CointegrationResult:
    """Run each test with the options that it takes, and answer with the first."""
    results, errors = {}, {}
    for name, test in TESTS.items():
        try:
            own = options if "leads" in test.takes else options._replace(leads=0)
            results[name] = test.run(relation, own)
        except PanelError as error:
            errors[name] = error
    if not results:
        raise next(iter(errors.values()))
    first, every = next(iter(results.values())), results.values()
    notes = [f"The answer is that of the first row, {first.statistics.index[0]}."]
    notes += [f"Not run: {name}. {error}" for name, error in errors.items()]
    notes += [note for result in every for note in as_notes(result.notes) if note.kind != "remark"]
    if options.asymptotic and first.reps:
        notes.append(Note("Its p-value is the bootstrap's, as it has no asymptotic one."))
    details = pd.concat([pd.DataFrame(r._details).assign(test=name) for name, r in results.items()])
    return replace(
        first,
        notes=tuple(dict.fromkeys(notes)),
        statistics=pd.concat([result.statistics for result in every]),
        test="all",
        results=results,
        _title="Panel cointegration tests",
        _settings=[],
        _details=details.to_dict(),
        _simulated={row: s for result in every for row, s in result._simulated.items()},
    )
