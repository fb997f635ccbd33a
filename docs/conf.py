"""Sphinx settings."""

import sys
from pathlib import Path

import panelxd

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

project = "panelxd"
author = copyright = "The panelxd developers"
release = panelxd.__version__

extensions = ["sphinx.ext.autodoc", "numpydoc", "run"]
exclude_patterns = ["_build"]
default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
numpydoc_show_class_members = False
html_theme = "alabaster"
html_theme_options = {"page_width": "1150px", "fixed_sidebar": False}
