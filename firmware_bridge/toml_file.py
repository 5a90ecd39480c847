"""Reads a TOML file as people's editors save it, or says on which line it goes wrong and why."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from resilient_fc.errors import InputError

MAX_FILE_BYTES = 256 << 10
MAX_LINE_CHARACTERS = 2000

_BYTE_ORDER_MARKS = (  # UTF-32 first: its little-endian mark begins with that of UTF-16
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
# Without a mark: which of the first four bytes are not zero, when the text begins with ASCII.
_ZERO_PATTERNS = {
    b"\1\0\1\0": "utf-16-le",
    b"\0\1\0\1": "utf-16-be",
    b"\1\0\0\0": "utf-32-le",
    b"\0\0\0\1": "utf-32-be",
}
_UNDECODED = "\ufffd"
_ASSIGNMENT = re.compile(r"\s*[\w.-]+\s*[=:]")
_HINTS = (
    (r"[\u201c-\u201e\u2018\u2019]", 'use straight quotes, as in "text"'),
    (r"[\u00a0\u2000-\u200b\u202f\u3000\ufeff]", "replace the invisible or no-break space with a plain one"),
    (r"=\s*[\u2212\u2013]", "write a minus sign as -"),
    (r"^\s*(;|//)", "a comment begins with #"),
    (r"^\s*```", "remove the Markdown fence"),
    (r"^\s*[\w.-]+\s*:", "write key = value"),
    (r"=\s*[-+]?[\d.]+,\d", "write a number with a decimal point and no commas"),
    (r"=\s*[-+]?(\.\d|\d+\.(?!\d))", "a number needs a digit on each side of its point"),
    (r"=\s*[-+]?[\d.]+\s*[a-df-zA-DF-Z°%]", "write the number without its unit"),
    (r'=\s*"[^"]*\\', "put a path with backslashes in single quotes"),
    (r"(?i)=\s*(true|false|yes|no|on|off)\s*(#|$)", "write true or false, in lower case"),
    (r"=\s*[A-Za-z/~]", 'put text in quotes, as in "text"'),
)


def read_toml(path: str | Path) -> dict[str, Any]:
    try:
        with open(path, "rb") as file:
            return parse_toml(file.read(MAX_FILE_BYTES + 1))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def parse_toml(data: bytes) -> dict[str, Any]:
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"larger than the limit of {MAX_FILE_BYTES >> 10} KiB for a settings file")
    lines = re.split(r"\r{0,2}\n|\r", _decode(data).rstrip("\x1a"))  # DOS editors end a file with Ctrl-Z
    for number, line in enumerate(lines, 1):
        if len(line) > MAX_LINE_CHARACTERS:
            raise InputError(f"line {number} is longer than the limit of {MAX_LINE_CHARACTERS} characters")
    try:
        document = tomllib.loads("\n".join(lines))
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explain(error, lines)) from error
    except (RecursionError, ValueError) as error:
        raise InputError("a value is nested too deeply or has too many digits") from error
    # An old code page does no harm in a comment. In a value, which one it is could only be guessed.
    if _UNDECODED in str(document):
        number = next((n for n, line in enumerate(lines, 1) if _UNDECODED in line and line.lstrip()[0] != "#"), 1)
        raise InputError(f"line {number} is not UTF-8: save the file as UTF-8")
    return document


def _decode(data: bytes) -> str:
    encoding = next((name for marks, name in _BYTE_ORDER_MARKS if data.startswith(marks)), None)
    if encoding is None:
        encoding = _ZERO_PATTERNS.get(bytes(map(bool, data[:4])))
    text = data.decode(encoding or "utf-8", "replace").lstrip("\ufeff")
    if "\0" in text:
        raise InputError("not a text file, or one in mixed encodings: save it as UTF-8")
    return text


def _explain(error: tomllib.TOMLDecodeError, lines: list[str]) -> str:
    found = re.fullmatch(r"(.*) \(at (?:line (\d+), column \d+|end of document)\)", str(error), re.DOTALL)
    if found is None:
        return f"not valid TOML: {error}"
    number = int(found[2] or len(lines))
    line = lines[number - 1]
    cause = found[1][0].lower() + found[1][1:]
    if "overwrite" in cause:
        cause = "this key is set twice"
    elif "twice" not in cause:
        cause = next((hint for pattern, hint in _HINTS if re.search(pattern, line)), cause)
    # Only what looks like a setting is quoted, in case the file given was the signing key.
    quoted = f" ({line.strip()[:80]})" if _ASSIGNMENT.match(line) else ""
    return f"line {number}{quoted} is not valid TOML: {cause}"
