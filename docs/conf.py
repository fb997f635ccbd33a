"""Sphinx settings."""

import sys
from pathlib import Path

import panelxd

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

project = "panelxd"
author = copyright = "The panelxd developers"
release = panelxd.__version__

extensions = ["sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc", "run"]
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]
default_role = "py:obj"
autodoc_member_order = "alphabetical"
autodoc_typehints = "none"
numpydoc_show_class_members = False
html_theme = "pydata_sphinx_theme"
html_title = "panelxd"
html_sidebars = {"index": [], "architecture": []}
html_show_sourcelink = False
html_theme_options = {"navigation_with_keys": False, "show_toc_level": 1}
