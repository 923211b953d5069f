"""Make a site of pages that are written to be read in the repository."""

import re
from pathlib import Path

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

_SECTION = re.compile(r"^## (.+)\n((?:(?!## ).*\n)*)", re.MULTILINE)
_ENTRY = re.compile(r"^- \[(.+?)\]\((.+?)\.(?:md|rst)\)", re.MULTILINE)


def adapt(app: Sphinx, page: str, source: list[str]) -> None:
    if page == app.config.root_doc:
        source[0] += navigation(source[0])
    elif page.startswith("results/"):  # reached by links alone, and written without a title
        title = ": ".join(page.split("/")[2:]).replace("_", " ").capitalize()
        source[0] = f"---\norphan: true\n---\n# {title}\n\n{source[0]}"


def navigation(front_page: str) -> str:
    """The sidebar repeats the front page's lists of pages, under the same headings."""
    trees = []
    for heading, text in _SECTION.findall(front_page):
        if entries := "".join(f"{title} <{page}>\n" for title, page in _ENTRY.findall(text)):
            trees.append(f"\n```{{toctree}}\n:hidden:\n:caption: {heading}\n\n{entries}```\n")
    return "".join(trees)


def unlink_folders(app: Sphinx, tree: nodes.document) -> None:
    """A site has no page for a folder, so a link to one keeps only its text."""
    here = Path(tree["source"]).parent
    for link in list(tree.findall(addnodes.pending_xref)):
        if link["reftype"] == "myst" and (here / link["reftarget"]).is_dir():
            link.replace_self(link.children)


def setup(app: Sphinx) -> None:
    app.connect("source-read", adapt)
    app.connect("doctree-read", unlink_folders)
