"""Sphinx's settings. The source folder is the repository's root, so that links are the same as in a clone."""

from typing import Any

from gnuradio import irsofdma

project = "gr-irsofdma"
release = irsofdma.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "docs/index"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md"]
exclude_patterns = [".*", "build"]
default_role = "code"
myst_heading_anchors = 4
napoleon_use_ivar = True
autodoc_member_order = "bysource"
autodoc_typehints = "none"
toc_object_entries_show_parents = "hide"
html_theme = "nature"
html_show_copyright = False


def list_public_names(app: Any, page: str, source: list[str]) -> None:
    """Append every public name to the API page, so that a new one cannot be forgotten."""
    if page != "docs/api":
        return
    needing_gnuradio = [name for name in dir(irsofdma) if name not in irsofdma.__all__ and name[0] != "_"]
    for title, names in (("Array code", irsofdma.__all__), ("Blocks and flowgraphs", needing_gnuradio)):
        source[0] += f"\n## {title}\n"
        for name in sorted(names, key=str.lower):
            entry = f".. autofunction:: gnuradio.irsofdma.{name}"
            if isinstance(getattr(irsofdma, name), type):
                entry = f".. autoclass:: gnuradio.irsofdma.{name}\n   :members:"
            source[0] += f"\n```{{eval-rst}}\n{entry}\n```\n"


def setup(app: Any) -> None:
    app.connect("source-read", list_public_names)
