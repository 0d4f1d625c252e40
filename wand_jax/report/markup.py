"""Pieces of HTML. Every function here escapes the text that it is given."""

import base64
import io
import warnings
from collections.abc import Iterable
from html import escape

import matplotlib
import pandas as pd
from matplotlib.axes import Axes


class Html(str):
    """Text that is already markup."""


def tag(name: str, /, *content: str, **attributes: str) -> Html:
    """An element. An attribute's trailing underscore, as in `class_`, is dropped."""
    pairs = "".join(f' {key.rstrip("_")}="{escape(value)}"' for key, value in attributes.items())
    inner = "".join(part if isinstance(part, Html) else escape(part) for part in content)
    return Html(f"<{name}{pairs}>" + ("" if name in ("img", "meta") else f"{inner}</{name}>\n"))


def items(lines: Iterable[str]) -> Html:
    return tag("ul", *(tag("li", line) for line in lines))


def grid(*cells: Html) -> Html:
    return tag("div", *cells, class_="grid")


def details(summary: str, *content: Html) -> Html:
    return tag("details", tag("summary", summary), *content)


def table(cells: pd.DataFrame) -> Html:
    """The columns as text; the index is not shown."""
    head = tag("tr", *(tag("th", str(name), scope="col") for name in cells.columns))
    rows = (
        tag("tr", *(tag("td", str(cell)) for cell in row)) for row in cells.itertuples(index=False)
    )
    return tag("div", tag("table", tag("thead", head), tag("tbody", *rows)), class_="scroll")


def figure(ax: Axes, caption: str) -> Html:
    """An embedded SVG image. Its text stays text, so the browser's fonts draw every script."""
    drawing, picture = ax.get_figure(root=True), io.BytesIO()
    assert drawing is not None
    settings = matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "wand"})
    with settings, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        drawing.savefig(picture, format="svg", metadata={"Date": None, "Creator": None})
    source = "data:image/svg+xml;base64," + base64.b64encode(picture.getvalue()).decode()
    alternative = caption.split(". ")[0]
    return tag("figure", tag("img", src=source, alt=alternative), tag("figcaption", caption))
