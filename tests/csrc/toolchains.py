"""The ways in which the C is built and run by the tests."""

import shutil
from pathlib import Path
from typing import NamedTuple

import pytest

from hil.port.build import CSRC, run_tool

PROGRAMS = Path(__file__).with_name("programs")
WARNINGS = ["-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wdouble-promotion", "-Wshadow", "-Werror"]
STRICT_CMAKE = "-DCMAKE_COMPILE_WARNING_AS_ERROR=ON"
SANITIZERS = ["-g", "-O1", "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
MAIN_LOOP_AND_INTERRUPT_BYTES = 300  # of stack, in the reference firmware
ESTIMATOR = sorted(CSRC.glob("estimator_*.c"))
MONITOR = sorted(CSRC.glob("monitor_*.c"))
FRAMER, READER = CSRC / "mavlink" / "framer.c", CSRC / "mavlink" / "reader.c"
RELATIVE = CSRC / "relative" / "relative.c"


def needs(*programs):
    if missing := [program for program in programs if not shutil.which(program)]:
        pytest.skip(f"needs {' and '.join(missing)}")


class Toolchain(NamedTuple):
    compiler: str
    flags: list[str]
    emulator: tuple[str, ...] = ()

    def build(self, folder, precision, *sources):
        """Compile a program and return the command that runs it."""
        needs(self.compiler, *self.emulator)
        program = folder / f"{sources[0].stem}_{precision}"
        flags = ["-std=c11", *self.flags, *(["-DRFC_DOUBLE"] if precision == "double" else [])]
        if any(flag.startswith("-fsanitize") for flag in flags):
            self._need_runtime(program)
        run_tool(self.compiler, *flags, f"-I{CSRC}", f"-I{CSRC / 'ports'}", *sources, "-lm", "-o", program)
        return [*self.emulator, program]

    def without_paper(self):
        return self._replace(flags=[*self.flags, "-DRFC_NO_PAPER"])

    def _need_runtime(self, program):
        stub = program.with_name("stub.c")
        entry = "LLVMFuzzerTestOneInput" if "-fsanitize=fuzzer" in self.flags else "main"
        stub.write_text(f"int {entry}(void) {{ return 0; }}\n")
        try:
            run_tool(self.compiler, *self.flags, stub, "-o", program)
        except RuntimeError:
            pytest.skip(f"needs the sanitizer libraries of {self.compiler}")


PLAIN = Toolchain("cc", [])
OPTIMISED = Toolchain("cc", ["-O2", "-fno-math-errno"])
SANITIZED = Toolchain("gcc", SANITIZERS)
SCALAR = Toolchain("cc", ["-O1", "-DRFC_NO_SIMD"])
AARCH64 = Toolchain("aarch64-linux-gnu-gcc", ["-O2", "-ffp-contract=fast", "-static"], ("qemu-aarch64",))
FUZZER = Toolchain("clang", [*SANITIZERS, "-fsanitize=fuzzer"])
# For targets that build their own structure, where tracing comparisons would only take most of the time.
QUICK_FUZZER = Toolchain("clang", [*FUZZER.flags, "-O2", "-fno-sanitize-coverage=trace-cmp"])
