"""Builds HTML and SVG so that a plain string can only ever become text."""

import html
import math
from collections.abc import Iterable
from itertools import groupby

from resilient_fc.text import printable

_LONGEST_TEXT = 600


class Markup(str):
    """A string that is already HTML."""


def _escaped(text: str) -> str:
    if isinstance(text, Markup):
        return text
    if len(text) > _LONGEST_TEXT:
        text = f"{text[: _LONGEST_TEXT // 2]} … {text[-_LONGEST_TEXT // 2 :]}"
    return html.escape(printable(text))


def join(*children: str) -> Markup:
    return Markup("".join(map(_escaped, children)))


def tag(selector: str, *children: str, **attributes: str | float) -> Markup:
    """`selector` is a name with classes, as in `p.note`. An underscore in an attribute's name becomes a hyphen."""
    name, *classes = selector.split(".")
    if classes:
        attributes["class"] = " ".join(classes)
    written = "".join(
        f' {key.replace("_", "-")}="{_escaped(value) if isinstance(value, str) else format(value, ".5g")}"'
        for key, value in attributes.items()
    )
    return Markup(f"<{name}{written}>{join(*children)}</{name}>")


def line(classes: str, points: Iterable[tuple[int, float, float]]) -> Markup:
    """An SVG path through (run, x, y), broken where the run changes. Coordinates are rounded to whole units."""
    strokes = []
    finite = (point for point in points if math.isfinite(point[1] + point[2]))
    for _, run in groupby(finite, lambda point: point[0]):
        corners = [corner for corner, _ in groupby(f"{round(x)},{round(y)}" for _, x, y in run)]
        strokes.append(f"M{' '.join(corners)}h0")  # The empty step makes a lone point show as a dot.
    return tag(f"path.{classes}", d=Markup("".join(strokes))) if strokes else Markup()


def percent(share: float) -> str:
    return f"{100 * share:.2f}%"


def legend(entries: Iterable[tuple[str, str]]) -> Markup:
    """Each entry is the class of what is drawn, and its name."""
    return tag("ul.legend", *(tag("li", tag(f"i.{classes}"), name) for classes, name in entries))
