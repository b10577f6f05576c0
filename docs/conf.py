"""Sphinx's settings for the manual. `make docs` builds it into build/site, and treats every warning as an error."""

import sys
from pathlib import Path

import mcx

sys.path.insert(0, str(Path(__file__).parent))

project = "mcx"
release = version = mcx.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "_site.examples",
    "_site.formulas",
    "_site.gallery",
    "_site.links",
    "_site.reference",
]

# The pages are the Markdown that GitHub shows too, so they use no extension that it lacks.
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes = False  # It would turn the two hyphens of an option into a dash.

default_role = "py:obj"
highlight_language = "none"  # A literal block in a docstring is a formula.
autodoc_typehints = "none"  # The docstrings give the types in words.
autosummary_generate = False  # _site.reference writes the pages.
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"mcx {release}"
html_static_path = ["_site/site.css"]
html_css_files = ["site.css"]
html_math_renderer = "mathml"
html_copy_source = False
html_show_copyright = False
