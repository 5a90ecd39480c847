"""Files that say who wrote them. Each carries a checksum of itself, so no list of them can go out of date."""

import enum
import hashlib
import os
import re
from pathlib import Path

from firmware_bridge.storage import sync_folder

_STAMP = "# Written by resilient-fc install, which leaves it alone once it is edited. Checksum: "
_STAMP_LINE = re.compile(b"^" + re.escape(_STAMP.encode()) + rb"([0-9a-f]{16})\n", re.MULTILINE)
_LARGEST_BYTES = 1 << 20


class Author(enum.Enum):
    NOBODY = "it is absent"
    INSTALLER = "this command wrote it"
    EDITOR = "it was edited"
    STRANGER = "this command did not write it"


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def stamped(text: str) -> bytes:
    head, body = text.partition("\n")[::2] if text.startswith("#!") else ("", text)
    return f"{head}\n{_STAMP}{_checksum(text.encode())}\n{body}".removeprefix("\n").encode()


def author(path: Path) -> Author:
    if not os.path.lexists(path):
        return Author.NOBODY
    if path.is_symlink() or not path.is_file():
        return Author.STRANGER
    with path.open("rb") as file:
        content = file.read(_LARGEST_BYTES)
    stamp = _STAMP_LINE.search(content)
    if stamp and stamp[1].decode() == _checksum(content[: stamp.start()] + content[stamp.end() :]):
        return Author.INSTALLER
    return Author.EDITOR if _STAMP.encode() in content else Author.STRANGER


def draft_of(path: Path) -> Path:
    """Hidden, so that systemd passes over one that an interruption left."""
    return path.with_name(f".{path.name}.installing")


def write(path: Path, content: bytes, mode: int) -> None:
    """Whenever it is interrupted, `path` holds either all of the old content or all of the new."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = draft_of(path)
    draft.unlink(missing_ok=True)
    with draft.open("xb") as file:
        file.write(content)
        file.flush()
        os.fchmod(file.fileno(), mode)
        os.fsync(file.fileno())
    draft.replace(path)
    sync_folder(path.parent)


def link(path: Path, target: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.symlink_to(target)
    sync_folder(path.parent)


def remove(path: Path) -> None:
    path.unlink(missing_ok=True)
    sync_folder(path.parent)
