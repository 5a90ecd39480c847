"""Keeps text from outside harmless on a terminal."""


def printable(text: str) -> str:
    """Return `text` on one line, with control characters written as escapes."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode("ascii") for c in text)
