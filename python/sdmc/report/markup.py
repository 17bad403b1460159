"""HTML from plain text. Every piece of text passes through `escape` here."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape
from importlib import resources

from sdmc._support.tables import Block, Table


class Html(str):
    """Markup that is already safe. Any other string is text."""


def tag(name: str, *children: str, css: str = "") -> Html:
    opening = f'{name} class="{escape(css)}"' if css else name
    inner = "".join(child if isinstance(child, Html) else escape(child) for child in children)
    return Html(f"<{opening}>{inner}</{name}>")


def image(url: str, description: str) -> Html:
    return Html(f'<img src="{escape(url)}" alt="{escape(description)}">')


def bullets(items: Iterable[str]) -> Html:
    return tag("ul", *(tag("li", item) for item in items))


def block(content: Block) -> Html:
    if isinstance(content, Table):
        return tag("div", Html(content.html()), css="table")
    return tag("div", *(tag("p", line) for line in content.splitlines()))


def section(title: str, *children: str) -> Html:
    """Nothing where there are no children."""
    return tag("section", tag("h2", title), *children) if children else Html("")


def document(title: str, *children: str) -> str:
    style = resources.files("sdmc.report").joinpath("style.css").read_text(encoding="utf-8")
    # The policy makes the browser itself refuse scripts and the network.
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
{tag("title", title)}
<style>
{style}</style>
</head>
<body>
{tag("main", *children)}
</body>
</html>
"""
