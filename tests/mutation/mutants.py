"""Finds every place in C where a sign can be flipped, a term dropped or a comparison reversed."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

SOURCES = ["sensors/*", "navigation/*", "detection/*", "trust/*", "monitor/*", "paper/adapter.c"]
KINDS = ["sign", "plus-minus", "term", "comparison"]

_TOKEN = re.compile(
    r"(?P<skip>/\*.*?\*/|//[^\n]*|^[ \t]*#(?:\\\n|[^\n])*)"
    r"|\d[\w.]*(?:(?<=e)[-+]\d+)?|\w+|->|\+\+|--|<<|>>|&&|\|\||[-+*/<>=!|&]=|\S",
    re.S | re.M,
)
_OPPOSITE = {"+": "-", "-": "+", "+=": "-=", "-=": "+=", "plus": "minus", "minus": "plus"}
_OPPOSITE |= {"add_to": "take_from", "take_from": "add_to"}
_REVERSED = {"<": ">", ">": "<", "<=": ">=", ">=": "<=", "==": "!=", "!=": "=="}
_ENDS_A_TERM = {*_REVERSED, *"+-,;?:=&|", "+=", "-=", "*=", "/=", "|=", "&&", "||", "<<", ">>", "return"}


class Mutant(NamedTuple):
    path: str
    line: int
    kind: str
    start: int
    end: int
    replacement: str

    def applied_to(self, text: str) -> str:
        return text[: self.start] + self.replacement + text[self.end :]

    def shown_in(self, text: str) -> str:
        """Its line, with the change as «old → new»."""
        before, after = text[: self.start].rpartition("\n")[2], text[self.end :].partition("\n")[0]
        change = f"{before}«{text[self.start : self.end]} → {self.replacement}»{after}"
        return f"{self.path}:{self.line}: {' '.join(change.split())}"


def find_all(csrc: Path) -> list[Mutant]:
    paths = sorted(path for pattern in SOURCES for path in csrc.glob(pattern))
    return [found for path in paths for found in find(str(path.relative_to(csrc)), path.read_text(encoding="utf-8"))]


def find(path: str, text: str) -> list[Mutant]:
    tokens = [token for token in _TOKEN.finditer(text) if not token["skip"]]
    return [
        Mutant(
            path, text.count("\n", 0, tokens[first].start()) + 1, kind, tokens[first].start(), tokens[last].end(), new
        )
        for kind, first, last, new in _changes([token[0] for token in tokens])
    ]


def _changes(words: list[str]) -> Iterator[tuple[str, int, int, str]]:
    """The kind, the first and the last word to replace, and what takes their place."""
    depth = 0
    for at, word in enumerate(words):
        depth += (word == "{") - (word == "}")
        if depth == 0:
            continue
        if word in _REVERSED:
            yield "comparison", at, at, _REVERSED[word]
        elif word in ("conjugate", "inverse") or (word == "-" and not _ends_a_value(words[at - 1])):
            yield "sign", at, at, ""
        elif word in _OPPOSITE:
            yield "plus-minus", at, at, _OPPOSITE[word]
            yield from (("term", *change) for change in _drops(words, at))


def _drops(words: list[str], at: int) -> Iterator[tuple[int, int, str]]:
    if words[at] in ("plus", "minus", "add_to", "take_from"):
        comma = _edge(words, at + 1, 1, {","}) + 1
        if words[at] in ("plus", "minus"):
            yield at + 2, comma - 1, "plane(0, 0)"
        else:
            target = "".join(words[at + 2 : comma])
            yield at, at, f"*{target} = plane(0, 0), {words[at]}"
        yield comma + 1, _edge(words, comma, 1, {","}), "plane(0, 0)"
    elif words[at].endswith("="):
        yield at + 1, _edge(words, at, 1, {";", ","}), "0"
    else:
        yield at, _edge(words, at, 1), ""
        first = _edge(words, at, -1)
        if words[first - 1] not in ("+", "-"):  # Otherwise that operator has dropped it already.
            yield first, at - 1, "0"


def _edge(words: list[str], at: int, direction: int, ends: set[str] = _ENDS_A_TERM) -> int:
    """The far end of the term beside `at`."""
    depth = 0
    while True:
        word = words[at + direction]
        depth += direction * ((word in ("(", "[", "{")) - (word in (")", "]", "}")))
        unary = word == "-" and not _ends_a_value(words[at + direction - 1])
        if depth < 0 or (depth == 0 and word in ends and not unary):
            return at
        at += direction


def _ends_a_value(word: str) -> bool:
    return word in (")", "]") or (word != "return" and re.match(r"\w", word) is not None)
