"""Which files to replay, and where output may go."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from firmware_bridge.logs import open_log
from resilient_fc.errors import InputError

MAX_FILES = 100_000
# Not .log, which any program may write, nor the parameter store that ArduPilot's simulator keeps beside its logs.
_LOG_NAME = re.compile(r"(?<!\beeprom)\.(tlog|bin|ulg|px4log)(\.gz)?$", re.IGNORECASE)


class Candidate(NamedTuple):
    file: str
    size: int
    must_be_log: bool
    """False for a file that merely lies in a folder and is not named like a log."""
    continued_in: tuple[str, ...] = ()


def find_candidates(paths: Iterable[str]) -> list[Candidate]:
    """The named files in their order, each folder replaced by the files in and below it."""
    found = []
    for path in paths:
        is_folder = os.path.isdir(path)
        for file in _walk(path) if is_folder else [path]:
            size = os.path.getsize(file) if os.path.isfile(file) else 0
            found.append(Candidate(file, size, not is_folder or os.path.isdir(file) or bool(_LOG_NAME.search(file))))
            if len(found) > MAX_FILES:
                raise InputError(f"{path}: more than the limit of {MAX_FILES:,} files")
    return found


def _walk(folder: str) -> Iterator[str]:
    """Hidden entries and links to folders are left out. A folder that cannot be listed is yielded, to be reported."""
    unlisted: list[OSError] = []
    for parent, folders, names in os.walk(folder, onerror=unlisted.append):
        folders[:] = sorted((name for name in folders if not name.startswith(".")), key=_by_number)
        yield from (os.path.join(parent, name) for name in sorted(names, key=_by_number) if not name.startswith("."))
    yield from (error.filename for error in unlisted)


def _by_number(name: str) -> str:
    """Sorts 2.BIN before 10.BIN."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)


def check_output(flag: str, path: Path, inputs: Iterable[str | Path]) -> None:
    """Refuse, before the work, an output that cannot be written or would destroy a log or another input."""
    if os.path.isdir(path):
        raise InputError(f"{flag} {path}: is a folder; name a file")
    if not os.path.isdir(path.parent):
        raise InputError(f"{flag} {path}: the folder {path.parent} does not exist")
    if not os.access(path if os.path.exists(path) else path.parent, os.W_OK):
        raise InputError(f"{flag} {path}: permission denied")
    if not os.path.isfile(path):
        return
    if any(os.path.exists(other) and os.path.samefile(path, other) for other in inputs):
        raise InputError(f"{flag} {path}: is also an input and would be overwritten")
    try:
        open_log(path)
    except InputError:
        return
    raise InputError(f"{flag} {path}: is a flight log and would be overwritten")
