"""Pieces of HTML. Every function here escapes the text that it is given."""

import base64
import io
import warnings
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from jaxtyping import Float
from matplotlib.axes import Axes


class Html(str):
    """Text that is already markup."""


def tag(name: str, /, *content: str, **attributes: str) -> Html:
    """An element. An attribute's trailing underscore, as in `class_`, is dropped."""
    pairs = "".join(f' {key.rstrip("_")}="{escape(v)}"' for key, v in attributes.items() if v)
    inner = "".join(part if isinstance(part, Html) else escape(part) for part in content)
    return Html(f"<{name}{pairs}>" + ("" if name in ("img", "meta") else f"{inner}</{name}>\n"))


def grid(*cells: Html) -> Html:
    return tag("div", *cells, class_="grid")


def details(summary: str, *content: Html) -> Html:
    return tag("details", tag("summary", summary), *content)


def table(cells: pd.DataFrame, kinds: Sequence[str] = (), kind: str = "figures") -> Html:
    """The columns as text or markup. On a phone, figures wrap, each under its column's name."""
    head = tag("tr", *(tag("th", name, scope="col") for name in cells.columns))
    labels = [{"data-name": name * (kind == "figures")} for name in cells.columns]
    rows = (
        tag("tr", *(tag("td", c, **label) for c, label in zip(row, labels, strict=True)), class_=k)
        for row, k in zip(cells.to_numpy(object), kinds or [""] * len(cells), strict=True)
    )
    return tag("table", tag("thead", head), tag("tbody", *rows), class_=kind)


def chart(
    names: Iterable[str],
    values: Float[np.ndarray, "rows 3"],
    measure: str,
    form: str = "{:.0%}",
    kinds: Sequence[str] = (),
    ends: Any = None,
) -> Html:
    """Each estimate and its interval. It is a table, so that names wrap and a phone can read it."""
    least, most = (values.min(), values.max()) if ends is None else ends
    places = 4 + 92 * (values - least) / max(most - least, 1e-9)
    tracks = (
        tag(
            "svg",
            tag("line", x1="0", x2="100%", y1="50%", y2="50%", class_="rule"),
            tag("line", x1=f"{low:.1f}%", x2=f"{high:.1f}%", y1="50%", y2="50%"),
            tag("circle", cx=f"{mean:.1f}%", cy="50%", r="3"),
            **{"aria-hidden": "true"},
        )
        for mean, low, high in places
    )
    figures = (
        tag("span", form.format(mean), " ", tag("small", f"{form} to {form}".format(*limits)))
        for mean, *limits in values
    )
    axis = tag("div", *(tag("small", form.format(end)) for end in (least, most)))
    rows = zip(names, tracks, figures, strict=True)
    return table(pd.DataFrame(rows, None, ["", axis, measure], object), kinds, "chart")


def captioned(content: Html, caption: str) -> Html:
    return tag("figure", content, tag("figcaption", caption))


def figure(ax: Axes, caption: str) -> Html:
    """An embedded SVG image. Its text stays text, so the browser's fonts draw every script."""
    drawing, picture = ax.get_figure(root=True), io.BytesIO()
    assert drawing is not None
    settings = matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "wand"})
    with settings, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        drawing.savefig(picture, format="svg", metadata={"Date": None, "Creator": None})
    source = "data:image/svg+xml;base64," + base64.b64encode(picture.getvalue()).decode()
    return captioned(tag("img", src=source, alt=caption.split(". ")[0]), caption)
