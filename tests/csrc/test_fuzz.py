"""libFuzzer with sanitizers: a short seeded run, or RFC_FUZZ_SECONDS for each target with a fresh seed."""

import os
import subprocess

import pytest

from hil.port.build import CSRC

from .toolchains import ESTIMATOR, FUZZER, MONITOR, PROGRAMS

SOURCES = {"estimator": ESTIMATOR, "monitor": MONITOR, "port": [CSRC / "ports" / "protocol.c", *MONITOR]}


@pytest.mark.parametrize(
    "name", ["estimator-float", "estimator-double", "monitor-float", "monitor-double", "port-float"]
)
def test_no_input_breaks_the_contract(name, tmp_path):
    target, precision = name.split("-")
    toolchain = FUZZER.without_paper() if target == "port" else FUZZER
    command = toolchain.build(tmp_path, precision, PROGRAMS / f"fuzz_{target}.c", *SOURCES[target])
    seconds = os.environ.get("RFC_FUZZ_SECONDS")
    limits = [f"-max_total_time={int(seconds)}"] if seconds else ["-seed=1", "-runs=3000"]
    options = ["-max_len=1024", "-len_control=0", "-timeout=120"]
    done = subprocess.run([*command, *limits, *options], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, f"the input is in {tmp_path}\n{done.stderr[-3000:]}"
    print(name, *(line for line in done.stderr.splitlines() if "DONE" in line))
