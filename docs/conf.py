"""Sphinx's settings for `make docs`. The pages are the Markdown files as they stand."""

from pygments.lexers.special import TextLexer
from sphinx.highlighting import lexers

import eegfuse

project, release = "eegfuse", eegfuse.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "docs/index"
include_patterns = ["README.md", "CHANGELOG.md", "config/README.md", "docs/**"]
exclude_patterns = [".*", "build", "results"]
myst_heading_anchors = 3
default_role = "code"
autodoc_typehints = "none"
napoleon_use_rtype = False
html_theme = "furo"
html_title = "eegfuse"
html_show_copyright = False
lexers["mermaid"] = TextLexer()  # drawing it would need a script from the internet
