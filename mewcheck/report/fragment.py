"""A report's page as a part of another page, such as a notebook."""

import re

_CLASS = "mewcheck-report"


def as_fragment(page: str) -> str:
    """Its rules apply to its own elements alone. Users' text is escaped, so the tags are ours."""
    style = page.partition("<style>")[2].partition("</style>")[0]
    body = page.partition("<body>")[2].rpartition("</body>")[0]
    scoped = re.sub(r"[^{}]+(?=\{)", lambda head: _scoped(head[0].strip()), style)
    # The other two classes keep MathJax from reading what lies between dollar signs.
    return (
        f'<div class="{_CLASS} tex2jax_ignore mathjax_ignore"><style>{scoped}</style>{body}</div>'
    )


def _scoped(head: str) -> str:
    if head.startswith("@"):
        return head
    selectors = (each.strip().removeprefix("body") for each in head.split(","))
    return ", ".join(f".{_CLASS} {each}" for each in selectors)
