"""Where the daemon keeps its files."""

import os
import re
from pathlib import Path
from typing import NamedTuple

from resilient_fc.errors import InputError


class Places(NamedTuple):
    recordings: Path
    state: Path
    journal: Path


def find_places(state_dir: Path | None, link: str) -> Places:
    """A folder that was named belongs to one daemon. The user's default one is shared, so there each link has
    files of its own.
    """
    named = state_dir or os.environ.get("STATE_DIRECTORY", "").partition(":")[0]
    folder, suffix = (Path(named), "") if named else (_default_folder(), "-" + _slug(link))
    if os.path.exists(folder) and not os.path.isdir(folder):
        raise InputError(f"the state folder {folder} is not a folder")
    return Places(folder / "recordings", folder / f"state{suffix}.json", folder / f"response-journal{suffix}.json")


def _default_folder() -> Path:
    return Path(os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")) / "resilient-fc"


def _slug(link: str) -> str:
    return re.sub(r"[^A-Za-z0-9.]+", "-", link).strip("-")[-120:]
