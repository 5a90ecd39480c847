"""The estimator's step on this machine, in float, beside Eigen and OpenCV. All but OpenCV are built here with -O3."""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

from hil.bench.figure import Figure
from hil.bench.workload import NATIVE, STEPS, write_header
from hil.port.build import NO_PAPER, MissingTool, build, run_tool

NAMES = {"any": "Core, any model", "paper": "Core, paper's model", "eigen": "Eigen", "opencv": "OpenCV"}
_COUNTED_PASSES = 10


def measure(quick: bool) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_header(folder)
        program = build(folder, NATIVE, NO_PAPER) / "steps"
        lines = run_tool(program, "5" if quick else "2000").splitlines()
        time_ns = {key: float(value) for key, value in map(str.split, lines)}
        for key, value in time_ns.items():
            yield Figure(f"{NAMES[key]}, one step", value, "ns")
        if "eigen" in time_ns:
            yield Figure("Core against Eigen, any model", time_ns["eigen"] / time_ns["any"], "×", at_least=1)
            yield Figure("Core against Eigen, paper's model", time_ns["eigen"] / time_ns["paper"], "×", at_least=3)
        for key in ["paper"] if quick else time_ns:
            yield Figure(f"{NAMES[key]}, one step", _instructions(program, key), "instructions")
    if absent := [NAMES[key] for key in NAMES if key not in time_ns]:
        raise MissingTool(f"needs the C++ headers of {' and '.join(absent)}")


def _instructions(program: Path, key: str) -> float:
    profile = program.with_name("callgrind.out")
    options = ["--tool=callgrind", "--toggle-collect=timed_pass", f"--callgrind-out-file={profile}"]
    run_tool("valgrind", *options, program, str(_COUNTED_PASSES), key)
    (total,) = re.findall(r"^summary: (\d+)", profile.read_text(encoding="utf-8"), re.M)
    return round(int(total) / (_COUNTED_PASSES * STEPS))
