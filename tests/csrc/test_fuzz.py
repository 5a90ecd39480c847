"""libFuzzer with sanitizers: a short seeded run, or with a fresh seed RFC_FUZZ_RUNS inputs or RFC_FUZZ_SECONDS for each
target. RFC_FUZZ_CORPUS names a folder that keeps the inputs which reached something new, for the next run.
"""

import os
import re
import subprocess
from pathlib import Path

import pytest

from hil.port.build import CSRC

from .toolchains import ESTIMATOR, FRAMER, FUZZER, MONITOR, PROGRAMS, QUICK_FUZZER, READER, RELATIVE

PLAIN = ["-max_len=1024"]
QUICK = ["-max_len=96", "-entropic=0"]  # the entropic schedule costs as much as these targets do
TARGETS = {
    "estimator": (FUZZER, ESTIMATOR, PLAIN, 3_000),
    "monitor": (QUICK_FUZZER, MONITOR, QUICK, 20_000),
    "reader": (QUICK_FUZZER.without_paper(), [FRAMER, READER, RELATIVE, *MONITOR], QUICK, 20_000),
    "port": (FUZZER.without_paper(), [CSRC / "ports" / "protocol.c", *MONITOR], PLAIN, 3_000),
}
NAMES = [f"{target}-{precision}" for target in TARGETS for precision in ("float", "double")]


@pytest.mark.parametrize("name", [name for name in NAMES if name != "port-double"])
def test_no_input_breaks_the_contract(name, tmp_path):
    target, precision = name.split("-")
    toolchain, sources, options, seeded_runs = TARGETS[target]
    command = toolchain.build(tmp_path, precision, PROGRAMS / f"fuzz_{target}.c", *sources)
    asked = {"-runs": os.environ.get("RFC_FUZZ_RUNS"), "-max_total_time": os.environ.get("RFC_FUZZ_SECONDS")}
    limits = [f"{flag}={int(value)}" for flag, value in asked.items() if value] or ["-seed=1", f"-runs={seeded_runs}"]
    corpus = Path(os.environ.get("RFC_FUZZ_CORPUS", tmp_path)).resolve() / target
    corpus.mkdir(parents=True, exist_ok=True)
    command += [corpus, *limits, *options, "-len_control=0", "-timeout=120", "-reload=0"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, f"the input is in {tmp_path}\n{done.stderr[-3000:]}"
    print(name, *re.findall(r"^(?:#\d+\sDONE|Done ).*", done.stderr, re.M))
