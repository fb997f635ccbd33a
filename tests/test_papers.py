"""Every call in the manual's tables of the five papers gives a result."""

import re
import textwrap
from pathlib import Path

import pytest

pytestmark = pytest.mark.filterwarnings("ignore::panelxd.PanelWarning")
PAGE = (Path(__file__).parents[1] / "docs" / "papers.rst").read_text(encoding="utf-8")
CALLS = [" ".join(text.split()) for text in re.findall(r"``(\w+\.[^`]+)``", PAGE)]


@pytest.fixture(scope="module")
def names():
    found = {}
    for block in re.findall(r"\.\. code:: python\n((?:\n|   .*\n)+)", PAGE):
        exec(textwrap.dedent(block), found)
    return found


def test_every_row_names_a_call():
    cells = re.findall(r"^     - (.*)", PAGE, re.MULTILINE)
    assert all(cell == "Call" or re.match(r"``\w+\.", cell) for cell in cells)


@pytest.mark.parametrize("call", CALLS)
def test_the_call_runs(names, call):
    assert eval(call, names) is not None
