"""The optional manifest.csv beside the logs, which says what really happened in each."""

import csv
import difflib
import math
import os
from collections.abc import Iterable
from typing import NamedTuple

from resilient_fc.errors import InputError

NAME = "manifest.csv"
ROLES = ("clean", "event", "unclear")


class Label(NamedTuple):
    role: str = "clean"
    clean_until_s: float = math.inf
    """The time since boot at which the event, or a crash, begins."""
    airframe: str = ""
    """Names the vehicle, so that its flights can be scored, or held out, together."""


def find_labels(files: Iterable[str]) -> list[Label]:
    """Each file's label, from the manifest in its own folder. A log that no manifest lists is clean."""
    manifests: dict[str, dict[str, Label]] = {}
    labels = []
    for folder, name in map(os.path.split, files):
        if folder not in manifests:
            path = os.path.join(folder, NAME)
            manifests[folder] = _read(path) if os.path.isfile(path) else {}
        labels.append(manifests[folder].get(name, Label()))
    return labels


def _read(path: str) -> dict[str, Label]:
    labels = {}
    try:
        with open(path, encoding="utf-8-sig", errors="surrogateescape", newline="") as file:
            rows = csv.DictReader(file, restval="", skipinitialspace=True)
            if not {"file", "role"} <= set(rows.fieldnames or ()):
                raise InputError(f"{path}: needs the columns file and role, separated by commas, in UTF-8")
            if "clean_until_s" not in (names := rows.fieldnames or ()) and (
                near := difflib.get_close_matches("clean_until_s", names, 1, 0.8)
            ):
                raise InputError(f"{path}: the column {near[0]} should be named clean_until_s")
            for row in rows:
                if name := row["file"].strip():
                    where = f"{path}, line {rows.line_num}"
                    if name in labels:
                        raise InputError(f"{where}: {name} is listed twice")
                    label = _label(row["role"].strip().lower(), row.get("clean_until_s", "").strip(), where)
                    labels[name] = label._replace(airframe=row.get("airframe", "").strip())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    except csv.Error as error:
        raise InputError(f"{path}: {error}") from error
    return labels


def _label(role: str, until: str, where: str) -> Label:
    if role not in ROLES:
        raise InputError(f"{where}: role must be one of {', '.join(ROLES)}, not {role!r}")
    if not until:
        if role == "event":
            raise InputError(f"{where}: an event needs clean_until_s, the time since boot at which it begins")
        return Label(role)
    try:
        until_s = float(until)
    except ValueError:
        until_s = math.nan
    if not 0 <= until_s < math.inf:
        raise InputError(f"{where}: clean_until_s must be a number of seconds since boot, not {until!r}")
    return Label(role, until_s)
