"""The first table of every family, at a twentieth of its replications."""

import importlib

import pytest

from tests.validation import publish
from tests.validation.page import FRAMEWORK, Run

FAMILIES = publish.find_families(publish.ROOT / "tests" / "validation", FRAMEWORK)


@pytest.mark.parametrize("family", FAMILIES)
def test_first_table(family):
    table = next(
        importlib.import_module(f"tests.validation.{family}").tables(Run(family, scale=0.05))
    )
    assert table.cells
    assert not [cell for cell in table.cells if cell.flagged(lenient=True)]


@pytest.mark.parametrize("family", FAMILIES)
def test_the_family_has_a_page_with_no_unexplained_cell(family):
    page = publish.ROOT / "docs" / "validation" / f"{family}.rst"
    assert "UNEXPLAINED" not in page.read_text()
