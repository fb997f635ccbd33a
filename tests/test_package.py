"""What ``import panelxd`` offers and loads, and the order of its layers."""

import subprocess
import sys
import textwrap
from pathlib import Path

import panelxd as pxd


def test_import_loads_no_optional_package():
    script = "import sys, panelxd; print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert not {"matplotlib", "joblib", "tqdm", "dask"} & set(done.stdout.split())


def test_public_names_are_documented():
    assert [name for name in pxd.__all__ if not getattr(pxd, name).__doc__] == []


def test_the_readme_prints_the_quick_start():
    root = Path(__file__).parents[1]
    script = (root / "docs" / "examples" / "quickstart.py").read_text(encoding="utf-8")
    assert textwrap.indent(script, "    ") in (root / "README.rst").read_text(encoding="utf-8")
