"""Summaries fit 80 columns, lose no text, and keep names as text in every format."""

import csv
import io

import numpy as np
import pandas as pd

from panelxd.report.summary import build_summary

NAMES = ["a<b&c", "x_1%", "=SUM(A1)"]


def test_long_names_wrap_and_wide_tables_split():
    name = "".join(f"part{j}_" for j in range(30))
    table = pd.DataFrame(np.arange(24.0).reshape(2, 12) + 0.5, [name, "short"])
    text = str(build_summary("T " * 60, [("Series", name), ("N", 5)], [table], [name]))
    assert max(map(len, text.splitlines())) <= 80
    assert all(f"{value:.4f}" in text for value in table.to_numpy().ravel())
    assert "".join(text.split()).count(name) >= 2


def test_names_stay_text():
    summary = build_summary(
        "T", [("Series", NAMES[0])], [pd.DataFrame({"coef": -1.0}, NAMES)], NAMES
    )
    assert "a&lt;b&amp;c" in summary.as_html()
    assert "a<b" not in summary.as_html()
    assert all(text in summary.as_latex() for text in (r"a\textless{}b\&c", r"x\_1\%"))
    cells = [cell for row in csv.reader(io.StringIO(summary.as_csv())) for cell in row]
    assert not any(cell.startswith("=") for cell in cells)
    assert "-1.0000" in cells


def test_a_p_value_is_never_shown_as_zero():
    assert "<0.0001" in str(build_summary("T", [("N", 1)], [pd.DataFrame({"pvalue": [0.0]})], []))
