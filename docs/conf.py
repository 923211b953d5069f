"""The manual as a site. From the top of the checkout: sphinx-build -c docs . build/manual

The source folder is the whole checkout, so a link that works in the repository works in the site.
"""

import sys
from pathlib import Path

DOCS = Path(__file__).resolve().parent
sys.path[:0] = [str(DOCS / "_site"), str(DOCS.parent)]

project = "mqgm"
root_doc = "docs/index"
include_patterns = ["README.md", "docs/**", "results/published/**"]
exclude_patterns = [".*", "build", "data", "**/.snakemake"]  # not even searched
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "formulas", "pages"]

# Markdown as GitHub reads it. A price such as $5 is not a formula.
myst_enable_extensions = ["dollarmath"]
myst_dmath_allow_digits = myst_dmath_allow_space = False
myst_fence_as_directive = ["math"]
myst_heading_anchors = 4
highlight_language = "text"
smartquotes = False

default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_google_docstring = napoleon_use_param = napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "The mqgm manual"
html_math_renderer = "mathml"
html_static_path = ["_site/manual.css"]
html_css_files = ["manual.css"]
html_extra_path = ["_site/index.html"]
html_copy_source = html_show_copyright = False
