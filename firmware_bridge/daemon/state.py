"""The state file: what a restarted daemon must still know. Its format is described in docs/daemon.md."""

import json
from pathlib import Path
from typing import Any, NamedTuple

from firmware_bridge.checkpoints import checkpoint_as_json, checkpoint_from_json, finite
from firmware_bridge.daemon.watch import Memory
from firmware_bridge.daemon.worker import Worker
from firmware_bridge.logbook import logbook_as_json, logbook_from_json
from firmware_bridge.mavlink.signing import Stream
from firmware_bridge.storage import replace_file
from resilient_fc.errors import InputError

FORMAT_VERSION = 1
_LARGEST_BYTES = 1 << 20


class State(NamedTuple):
    memory: Memory | None
    signed_streams: dict[Stream, int]


def read_state(path: Path) -> State:
    """Raises InputError for a file that is there but cannot be used."""
    try:
        with path.open("rb") as file:
            document = json.loads(file.read(_LARGEST_BYTES))
        if document["version"] != FORMAT_VERSION:
            raise ValueError(f"it has version {document['version']!r}, and this release reads {FORMAT_VERSION}")
        streams = {
            (int(link), int(system), int(component)): int(finite(timestamp))
            for link, system, component, timestamp in document["signed_streams"]
        }
        return State(_memory(document["monitor"]) if document["monitor"] else None, streams)
    except (FileNotFoundError, NotADirectoryError):
        return State(None, {})
    except (OSError, ValueError, KeyError, TypeError, OverflowError, RecursionError) as cause:
        raise InputError(f"cannot use {path}: {cause}") from cause


def _memory(saved: dict[str, Any]) -> Memory:
    vehicle = int(saved["system"]), bool(saved["armed"]), finite(saved["unix_s"])
    try:
        logbook = logbook_from_json(saved["logbook"])
    except (ValueError, KeyError, TypeError, OverflowError):  # Without it, the alarm is still worth keeping.
        logbook = None
    return Memory(checkpoint_from_json(saved), *vehicle, logbook)


def _text(state: State) -> str:
    monitor = None
    if memory := state.memory:
        monitor = checkpoint_as_json(memory.checkpoint) | {
            "system": memory.system,
            "armed": memory.armed,
            "unix_s": memory.unix_s,
            "logbook": memory.logbook and logbook_as_json(memory.logbook),
        }
    streams = [[*stream, timestamp] for stream, timestamp in state.signed_streams.items()]
    return json.dumps({"version": FORMAT_VERSION, "monitor": monitor, "signed_streams": streams}) + "\n"


class StateWriter:
    """Writes on its own thread. If the disk falls behind, only the newest state is written."""

    def __init__(self, path: Path, stored: State) -> None:
        self.problem: str | None = None
        self._path = path
        self._newest = self._stored = stored
        self._worker = Worker("state", capacity=2)

    def save(self, state: State) -> None:
        self._newest = state
        if state != self._stored:
            self._worker.submit(self._write)

    def close(self, timeout_s: float) -> None:
        self._worker.close(timeout_s)

    def _write(self) -> None:
        state = self._newest
        try:
            if state != self._stored:
                replace_file(self._path, _text(state))
            self._stored, self.problem = state, None
        except OSError as cause:
            self.problem = cause.strerror or str(cause)
