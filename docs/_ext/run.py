"""The ``run`` directive: execute a block of Python, and show it with what it prints or plots."""

from __future__ import annotations

import base64
import contextlib
import io
import warnings
from typing import Any, ClassVar

import matplotlib
from docutils import nodes
from docutils.parsers.rst import directives
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

import panelxd

matplotlib.use("Agg")
_NAMESPACES: dict[str, dict[str, Any]] = {}


class Run(SphinxDirective):
    """The blocks of one page share their variables. An error stops the build."""

    has_content = True
    option_spec: ClassVar = {"plot": directives.flag}

    def run(self) -> list[nodes.Node]:
        code, page = "\n".join(self.content), self.env.docname
        printed = io.StringIO()
        with contextlib.redirect_stdout(printed), warnings.catch_warnings():
            # Summaries repeat these warnings as notes.
            warnings.simplefilter("ignore", panelxd.PanelWarning)
            exec(compile(code, f"{page}:{self.lineno}", "exec"), _NAMESPACES.setdefault(page, {}))
        shown: list[nodes.Node] = [nodes.literal_block(code, code, language="python")]
        if text := printed.getvalue().rstrip():
            shown.append(nodes.literal_block(text, text, language="text"))
        return shown + ([_figure()] if "plot" in self.options else [])


def _figure() -> nodes.image:
    from matplotlib import pyplot

    image = io.BytesIO()
    pyplot.gcf().savefig(image, format="png", dpi=100)
    pyplot.close("all")
    data = base64.b64encode(image.getvalue()).decode()
    return nodes.image(uri=f"data:image/png;base64,{data}", alt="The figure that the code draws")


def setup(app: Sphinx) -> None:
    app.add_directive("run", Run)
