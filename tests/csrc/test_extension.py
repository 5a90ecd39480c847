"""The Python extension under the sanitizers. It holds C that no other build has: the readers of onboard logs, and the
loops of the daemon and of replay. RFC_FUZZ_MUTANTS sets the number of inputs for each parser.
"""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from hil.port.build import CSRC, run_tool

from .toolchains import SANITIZERS, needs

BUILD = """
import sys
from pathlib import Path
sys.path.insert(0, sys.argv[1])
from build_cffi import extension
extension("double", csrc=Path(sys.argv[1]), flags=sys.argv[2:]).compile()
"""
RUN = """
import sys
import resilient_fc
resilient_fc.__path__.insert(0, sys.argv[1])
from resilient_fc import _c_double
from tests.fuzz.test_targets import run_mutants
assert _c_double.__file__.startswith(sys.argv[1]), _c_double.__file__
run_mutants(sys.argv[2], int(sys.argv[3]))
"""
PARSERS = ["dataflash", "dataflash-text", "ulog", "replay", "framing", "messages", "relative-sensors"]


def test_no_parser_makes_it_fail(tmp_path):
    needs("gcc")
    runtime = Path(run_tool("gcc", "-print-file-name=libasan.so").strip())
    if not runtime.is_absolute():
        pytest.skip("needs the sanitizer libraries of gcc")
    build = [sys.executable, "-c", BUILD, CSRC, *SANITIZERS, "-O0", "-g1", "-fno-wrapv"]
    subprocess.run(build, cwd=tmp_path, env=os.environ | {"CC": "gcc"}, check=True)
    sanitized = os.environ | {"LD_PRELOAD": str(runtime), "ASAN_OPTIONS": "detect_leaks=0", "PYTHONMALLOC": "malloc"}
    for parser in PARSERS:
        run = [sys.executable, "-c", RUN, tmp_path / "resilient_fc", parser, os.environ.get("RFC_FUZZ_MUTANTS", "60")]
        done = subprocess.run(run, cwd=CSRC.parent, env=sanitized, capture_output=True, text=True)
        assert done.returncode == 0, f"{parser}\n{done.stderr[:3000]}"
