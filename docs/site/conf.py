"""Settings of Sphinx. Its source is the whole repository, so links work as in plain Markdown."""

import re

project = html_title = "mewcheck"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "docs/**.md", "docs/**.rst", "fixtures/README.md"]
myst_heading_anchors = 3

default_role = "literal"
autodoc_typehints = "none"
napoleon_use_rtype = False
napoleon_use_ivar = True

html_theme = "furo"
html_copy_source = html_show_copyright = False


def _add_contents(app, name, source):
    """Each table of the README is a section of the sidebar, so a page that it omits is an error."""
    if name == "fixtures/README":
        source[0] = "---\norphan: true\n---\n" + source[0]
    if name != root_doc:
        return
    tables = re.findall(r"^\| (.+?) \|.*\n((?:\|.*\n)+)", source[0], re.MULTILINE)
    links = {title: re.findall(r"\((docs/\S+)\.md\)", rows) for title, rows in tables}
    links["Command"] = [page for page in links["Command"] if "/tutorials/" in page]
    links["Look up"].append("docs/site/api")
    for title, pages in links.items():
        caption = "Tutorials" if title == "Command" else title
        lines = ["", "```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```", ""]
        source[0] += "\n".join(lines)


def _unlink_folders(app, name, source):
    """A linked file becomes a download, but a site has nothing to show for a folder."""
    here = (app.srcdir / name).parent
    source[0] = re.sub(
        r"\[([^]]+)\]\(([^)]+)\)", lambda m: m[1] if (here / m[2]).is_dir() else m[0], source[0]
    )


def setup(app):
    app.connect("source-read", _unlink_folders)
    app.connect("source-read", _add_contents)
