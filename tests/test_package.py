"""What ``import panelxd`` loads, and the README's example."""

import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import panelxd as pxd

ROOT = Path(__file__).parents[1]


def test_import_loads_no_optional_package():
    script = "import sys, panelxd; print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert not {"matplotlib", "joblib", "tqdm", "dask"} & set(done.stdout.split())


def test_the_readme_has_the_quick_start_and_its_output(capsys):
    script = (ROOT / "docs" / "examples" / "quickstart.py").read_text(encoding="utf-8")
    exec(script, {})
    readme = (ROOT / "README.rst").read_text(encoding="utf-8")
    for text in (script, capsys.readouterr().out):
        assert textwrap.indent(text, "    ") in readme


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("balanced", [True, False])
def test_the_quick_start_raises_no_warning_and_agrees_with_diagnose(balanced):
    data = pxd.datasets.load_pwt(balanced=balanced)
    fit = pxd.latent_factor_panel("lgdp ~ lcap + lhc", data, entity="country", time="year").fit()
    found = fit.diagnose()
    assert tuple(found.dependence) == tuple(fit.cd_test())
    assert found.exponent.estimate == fit.exponent().estimate
    assert tuple(found.unit_roots["residuals"]) == tuple(fit.unit_root())
