"""The record of what must be put back on the autopilot. Its format is described in docs/responses.md."""

import contextlib
import itertools
import json
from pathlib import Path
from typing import NamedTuple

from firmware_bridge.daemon.worker import Worker
from firmware_bridge.storage import replace_file, sync_folder
from resilient_fc.errors import InputError

VERSION = 1
_LARGEST_BYTES = 65_536
_MOST_WAITING_WRITES = 16
_CLOSE_S = 2.0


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
        sync_folder(path.parent)
    else:
        replace_file(path, json.dumps({"version": VERSION, **entry._asdict()}, indent=1))


def _set_aside(path: Path) -> None:
    names = (path.with_name(f"{path.name}.kept{number}") for number in itertools.count(1))
    with contextlib.suppress(FileNotFoundError):
        path.rename(next(name for name in names if not name.exists()))


class Journal:
    """Writes on its own thread, in order, so that a slow disk never holds up the monitor."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._writer = Worker("journal", _MOST_WAITING_WRITES)
        self._on_disk: Entry | None = None
        self._foreign = False
        self.entry: Entry | None = None
        self.unreadable = False
        try:
            self.entry = self._on_disk = read_journal(path)
        except InputError:
            self.unreadable = True
            self.disown()

    def disown(self) -> None:
        """The file is of no use here. It stays, and is renamed rather than overwritten when its place is needed."""
        self.entry = self._on_disk = None
        self._foreign = True

    def record(self, entry: Entry | None) -> None:
        if entry != self.entry:
            self.entry = entry
            self._writer.submit(self._write)

    def _write(self) -> None:
        entry = self.entry
        with contextlib.suppress(OSError):
            if self._foreign:
                _set_aside(self._path)
                self._foreign = False
            _store(self._path, entry)
            self._on_disk = entry

    @property
    def writing(self) -> bool:
        return not self._writer.idle

    @property
    def stored(self) -> bool:
        """Whether the entry would survive a power cut."""
        return self._on_disk == self.entry

    def close(self) -> None:
        self._writer.close(_CLOSE_S)
