"""Measures speed and size and compares them with the targets. Exits with 1 if a target is missed or not measured."""

import argparse
import importlib
import json
import os
import platform
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from hil.bench.figure import Figure
from hil.port.build import MissingTool

# Each is a module of this package with a function `measure(quick)` that gives Figures.
SECTIONS = {
    "board": "The estimator on microcontrollers (emulated)",
    "monitor": "The flight monitor on microcontrollers (emulated)",
    "firmware": "The MAVLink firmware on an STM32F405 (emulated)",
    "host": "The estimator in C on this machine",
    "python": "The estimator from Python",
    "framing": "MAVLink framing in C on this machine",
    "daemon": "The daemon at full speed",
    "live": "The daemon in real time",
    "replay": "Replay",
    "onboard": "Replay of onboard logs",
}


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    names = re.findall(r"^model name\s*: (.*)", info.read_text(encoding="utf-8"), re.M) if info.exists() else []
    processor = names[0] if names else platform.processor()
    return f"{processor} ({platform.machine()}), {os.cpu_count()} cores, Python {platform.python_version()}"


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _row(figure: Figure) -> str:
    limits = [("at most", figure.at_most), ("at least", figure.at_least)]
    target = ", ".join(f"{word} {_number(limit)}" for word, limit in limits if limit is not None)
    verdict = f"{target}: {'MISSED' if figure.missed else 'met'}" if target else ""
    return f"  {figure.name:64} {_number(figure.value):>9} {figure.unit:14} {verdict}".rstrip()


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m hil.bench", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(SECTIONS)} (default: all)")
    parser.add_argument("--quick", action="store_true", help="only try the benchmarks out: the times mean little")
    parser.add_argument("--json", action="store_true", help="print one JSON object for each figure")
    arguments = parser.parse_args(argv)
    if unknown := [name for name in arguments.sections if name not in SECTIONS]:
        parser.error(f"no section {unknown[0]!r}: choose from {', '.join(SECTIONS)}")

    print(_machine(), file=sys.stderr)
    complete = True
    for section in arguments.sections or SECTIONS:
        if not arguments.json:
            print(f"\n{SECTIONS[section]}", flush=True)
        try:
            for figure in importlib.import_module(f"hil.bench.{section}").measure(arguments.quick):
                print(
                    json.dumps({"section": section, **figure._asdict()}) if arguments.json else _row(figure), flush=True
                )
                complete &= not figure.missed
        except MissingTool as lack:
            print(f"  Not measured in full: {section} {lack}", file=sys.stderr)
            complete = False
    return 0 if complete else 1


if __name__ == "__main__":
    sys.exit(main())
