"""Fuzzes one parser, guided by coverage: python -m tests.fuzz TARGET [SECONDS [FOLDER]]. Needs atheris.

The inputs that it keeps, and any that fails, go to FOLDER/TARGET (default: build/fuzz).
"""

import contextlib
import os
import sys
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["firmware_bridge", "resilient_fc", "hil.fly", "hil.attacks", "tomllib"]):
    from resilient_fc.errors import InputError
    from tests.fuzz.targets import TARGETS


def main(name="", seconds="600", folder="build/fuzz"):
    if name not in TARGETS:
        sys.exit(f"{__doc__}\nTargets: {', '.join(TARGETS)}")
    corpus = Path(folder, name)
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(TARGETS[name].seeds()):
        (corpus / f"seed-{number}").write_bytes(seed)

    def run(data):
        with contextlib.suppress(InputError):
            TARGETS[name].run(data)

    flags = [f"-max_total_time={seconds}", "-timeout=60", "-print_final_stats=1", f"-artifact_prefix={corpus}{os.sep}"]
    atheris.Setup([sys.argv[0], *flags, str(corpus)], run)
    atheris.Fuzz()


main(*sys.argv[1:])
