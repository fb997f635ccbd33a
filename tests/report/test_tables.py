import io
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from linearmodels import PanelOLS

import panelxd as pxd

IDS = {"entity": "country", "time": "year"}
ODD = r"R&D_50% <b>\x $#{~^}"


@pytest.fixture(scope="module")
def data():
    return pxd.datasets.load_pwt().query("country < 'F' and year >= 1985")


@pytest.fixture(scope="module")
def fits(data):
    fixed = pxd.panel_regression("lgdp ~ lcap + lhc", data, **IDS, effects="twoway")
    factors = pxd.latent_factor_panel("lgdp ~ lcap", data, **IDS)
    return {"FE": fixed.fit(cov_type="cluster"), "CCE": factors.fit()}


def test_a_model_table_holds_what_the_single_calls_give(fits):
    frame = pxd.model_table(fits).to_frame()
    for name, fit in fits.items():
        column = frame[name]
        assert column["lcap"].tolist() == [fit.params["lcap"], fit.bse["lcap"], fit.pvalues["lcap"]]
        assert column["CD"].tolist() == list(fit.cd_test())
        assert column["CIPS"].tolist() == list(fit.unit_root())
        assert column["Exponent", "estimate"] == fit.exponent().estimate
        assert column["Units (N)", ""] == fit.n_entities
    assert np.isnan(frame.loc[("lhc", "coef"), "CCE"])


def test_stars_and_counts_are_printed_as_in_a_journal(fits):
    fit, text = fits["CCE"], pxd.model_table([fits["CCE"]], diagnostics=False).as_text()
    assert fit.pvalues["lcap"] < 0.01
    rows = [line.split() for line in text.splitlines()]
    assert ["lcap", f"{fit.params['lcap']:.3f}***"] in rows
    assert [f"({fit.bse['lcap']:.3f})"] in rows
    assert ["Observations", f"{fit.nobs:,}"] in rows and ["Periods", "(T)", "33"] in rows


def test_the_notes_name_each_columns_statistic(data, fits):
    pooled = pxd.panel_regression("lgdp ~ lcap", data, **IDS).fit()
    notes = " ".join(pxd.model_table({"Pooled": pooled, "CCE": fits["CCE"]}).notes)
    assert "CD is panelxd's cd_robust for Pooled and lm_robust for CCE." in notes


def test_many_fits_stay_side_by_side(fits):
    text = pxd.model_table([fits["CCE"]] * 6, diagnostics=False).as_text()
    assert text.splitlines()[0].split() == [f"({j})" for j in range(1, 7)]


def test_other_packages_fits_stand_beside_ours(data, fits):
    indexed = data.set_index(["country", "year"])
    theirs = PanelOLS.from_formula("lgdp ~ lcap + lhc + EntityEffects + TimeEffects", indexed).fit()
    ols = smf.ols("lgdp ~ lcap", data).fit()
    frame = pxd.model_table([fits["FE"], theirs, ols], **IDS).to_frame()
    assert frame.loc[("lcap", "std err"), "(3)"] == ols.bse["lcap"]
    assert frame.loc[("Units (N)", "")].nunique() == 1
    for row in (("lcap", "coef"), ("CD", "statistic")):
        assert frame.loc[row, "(2)"] == pytest.approx(frame.loc[row, "(1)"])


def test_a_variable_table_tests_levels_and_differences_by_the_calendar(data):
    gaps = data[data["year"] != 2000]
    frame = pxd.variable_table(gaps, ["lgdp"], tests=["cd", "exponent"], **IDS).to_frame()
    for form, term in (("level", "lgdp"), ("difference", "diff(lgdp)")):
        expected = pxd.cd_test(gaps, "cd", variable=term, **IDS)
        assert frame.loc[("lgdp", form), "cd"] == pytest.approx(expected.statistic)
    assert frame["T"].tolist() == [32, 30]


def test_a_refused_test_leaves_a_blank_and_its_reason(data):
    table = pxd.variable_table(data[data["year"] > 2013], ["lgdp"], tests=["unit_root"], **IDS)
    assert table.to_frame()["CIPS"].isna().all() and "left blank" in table.as_text()


def test_names_stay_text(fits):
    table = pxd.model_table(
        fits, names=["=1+1", "007"], coefficients={"lcap": ODD}, diagnostics=False
    )
    assert ODD in table.as_text() and "<b>" not in table.as_html()
    read = pd.read_csv(io.StringIO(table.as_csv()), nrows=3)
    assert list(read.columns[2:]) == ["'=1+1", "007"] and read["row"][0] == ODD
    assert read["007"][0] == pytest.approx(fits["CCE"].params["lcap"], rel=1e-14)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_latex_compiles(data, fits, tmp_path):
    parts = (
        pxd.model_table(fits, names=[ODD, "[2]"], coefficients={"lcap": ODD}).as_latex(),
        pxd.variable_table(data, {"lgdp": ODD}, **IDS).as_latex(),
        fits["FE"].summary().as_latex(),
    )
    head = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "t.tex").write_text("\n\n".join([head, *parts, r"\end{document}"]), "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "t.tex"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 0


def test_refusals(data, fits):
    with pytest.raises(pxd.OptionError, match=r"Call \.fit"):
        pxd.model_table([fits["FE"].model])
    with pytest.raises(pxd.OptionError, match="2 different names"):
        pxd.model_table(fits, names=["a", "a"])
    with pytest.raises(pxd.OptionError, match="tests"):
        pxd.variable_table(data, ["lgdp"], tests=["cipz"], **IDS)
