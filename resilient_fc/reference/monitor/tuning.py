"""The tuning constants, read from the one place where they are kept."""

import re
from pathlib import Path
from types import SimpleNamespace

Tuning = SimpleNamespace


def read_tuning(header: Path) -> Tuning:
    """`header` is csrc/monitor_tuning.h."""
    found = re.findall(r"^TUNED\((\w+), ([^)]+)\);", header.read_text(encoding="utf-8"), re.MULTILINE)
    return Tuning(**{name: float(value) for name, value in found})
