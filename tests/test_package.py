"""What ``import panelxd`` offers and loads, and the order of its layers."""

import ast
import subprocess
import sys
import textwrap
from pathlib import Path

import panelxd as pxd

LAYERS = {"numerics": 0, "panel": 1, "report": 2, "models": 5, "mixed": 4}
LAYERS |= dict.fromkeys(("dependence", "unitroot", "memory"), 3)


def test_import_loads_no_optional_package():
    script = "import sys, panelxd; print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert not {"matplotlib", "joblib", "tqdm", "dask"} & set(done.stdout.split())


def test_public_names_are_documented():
    assert [name for name in pxd.__all__ if not getattr(pxd, name).__doc__] == []


def test_layers_import_only_downwards():
    upwards = []
    for layer, rank in LAYERS.items():
        for path in (Path(pxd.__file__).parent / layer).glob("*.py"):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.ImportFrom) and node.level == 2:
                    names = [node.module] if node.module else [a.name for a in node.names]
                    upwards += [(path, n) for n in names if LAYERS.get(n.split(".")[0], -1) >= rank]
    assert upwards == []


def test_the_readme_prints_the_quick_start():
    root = Path(__file__).parents[1]
    script = (root / "docs" / "examples" / "quickstart.py").read_text(encoding="utf-8")
    assert textwrap.indent(script, "    ") in (root / "README.rst").read_text(encoding="utf-8")
