"""Execute each ``code:: python`` block, and show it with what it prints or plots."""

from __future__ import annotations

import base64
import contextlib
import io
import os
import shutil
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib
from docutils import nodes
from matplotlib import pyplot
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

import panelxd

matplotlib.use("Agg")
_NAMESPACES: dict[str, dict[str, Any]] = {}


class Run(SphinxDirective):
    """The blocks of one page share their variables. An error stops the build."""

    has_content = True
    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        code, page = "\n".join(self.content), self.env.docname
        if self.arguments[0] != "python":
            return [nodes.literal_block(code, code, language=self.arguments[0])]
        printed = io.StringIO()
        with (
            _in_scratch_folder(self.env),
            contextlib.redirect_stdout(printed),
            warnings.catch_warnings(),
        ):
            # Summaries repeat these warnings as notes.
            warnings.simplefilter("ignore", panelxd.PanelWarning)
            exec(compile(code, f"{page}:{self.lineno}", "exec"), _NAMESPACES.setdefault(page, {}))
        shown: list[nodes.Node] = [nodes.literal_block(code, code, language="python")]
        if text := printed.getvalue().rstrip():
            shown.append(nodes.literal_block(text, text, language="text"))
        return shown + ([_figure()] if pyplot.get_fignums() else [])


@contextlib.contextmanager
def _in_scratch_folder(env: Any) -> Iterator[None]:
    """Work in a folder of the build that holds the examples' data, so that code may write files."""
    folder, start = Path(env.doctreedir) / "work", os.getcwd()
    folder.mkdir(parents=True, exist_ok=True)
    for source in (Path(env.srcdir) / "examples").glob("*.csv"):
        shutil.copy(source, folder)
    os.chdir(folder)
    try:
        yield
    finally:
        os.chdir(start)


def _figure() -> nodes.image:
    image = io.BytesIO()
    pyplot.gcf().savefig(image, format="png", dpi=100)
    pyplot.close("all")
    data = base64.b64encode(image.getvalue()).decode()
    return nodes.image(uri=f"data:image/png;base64,{data}", alt="The figure that the code draws")


def setup(app: Sphinx) -> None:
    app.add_directive("code", Run, override=True)
