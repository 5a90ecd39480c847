"""The record of what must be put back on the autopilot. Its format is described in docs/responses.md."""

import json
import os
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from resilient_fc.errors import InputError

VERSION = 1
_LARGEST_BYTES = 65_536


class Entry(NamedTuple):
    autopilot: str
    system: int
    parameters: dict[str, int]
    """The values from before the response."""
    switches: tuple[str, ...]
    mode: int | None
    """The flight mode from before the response. None when the mode is the pilot's."""


def _is_count(value: object, below: int) -> bool:
    return type(value) is int and 0 <= value < below


def read_journal(path: Path) -> Entry | None:
    """What an earlier run left changed, if anything. Raises InputError for a file that cannot be used."""
    try:
        with path.open("rb") as file:
            document = json.loads(file.read(_LARGEST_BYTES))
        if document["version"] != VERSION:
            raise ValueError(f"it has version {document['version']!r}, and this release reads {VERSION}")
        entry = Entry(*(document[key] for key in Entry._fields))
        sound = (
            isinstance(entry.autopilot, str)
            and _is_count(entry.system, 256)
            and all(_is_count(value, 2**24) for value in entry.parameters.values())
            and isinstance(document["switches"], list)
            and all(isinstance(name, str) for name in entry.switches)
            and (entry.mode is None or _is_count(entry.mode, 2**32))
        )
        if not sound:
            raise ValueError("a value has the wrong type or range")
        return entry._replace(switches=tuple(entry.switches))
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError) as cause:
        raise InputError(f"cannot read the response journal {path}: {cause}") from cause


def _store(path: Path, entry: Entry | None) -> None:
    if entry is None:
        path.unlink(missing_ok=True)
    else:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(path.name + ".new")
        with draft.open("w", encoding="utf-8") as file:
            json.dump({"version": VERSION, **entry._asdict()}, file, indent=1)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


class Journal:
    """Writes on its own thread, in order, so that a slow disk never holds up the monitor."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._writer = ThreadPoolExecutor(max_workers=1, thread_name_prefix="journal")
        self._write: Future[None] | None = None
        self._foreign = False
        self.entry: Entry | None = None
        self.unreadable = False
        try:
            self.entry = read_journal(path)
        except InputError:
            self.unreadable = True
            self.disown()

    def disown(self) -> None:
        """The file is of no use here. It stays, and is renamed rather than overwritten when its place is needed."""
        self.entry = None
        self._foreign = True

    def record(self, entry: Entry | None) -> None:
        if entry == self.entry:
            return
        if self._foreign:
            self._foreign = False
            self._writer.submit(self._set_aside)
        self.entry = entry
        self._write = self._writer.submit(_store, self._path, entry)

    def _set_aside(self) -> None:
        earlier = len(list(self._path.parent.glob("*.kept*")))
        self._path.rename(self._path.with_name(f"{self._path.name}.kept{earlier + 1}"))

    @property
    def writing(self) -> bool:
        return self._write is not None and not self._write.done()

    @property
    def stored(self) -> bool:
        """Whether the entry would survive a power cut."""
        return self._write is None or (self._write.done() and self._write.exception() is None)

    def close(self) -> None:
        self._writer.shutdown()
