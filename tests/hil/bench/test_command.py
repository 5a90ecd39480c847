"""That the benchmarks run and report. Times are never asserted; instruction counts, which repeat exactly, are."""

import json
import math

import pytest

from hil.bench import board
from hil.bench.__main__ import main
from hil.bench.figure import Figure
from tests.csrc.toolchains import needs


@pytest.mark.parametrize("section", ["board", "monitor", "firmware"])
def test_instruction_targets_are_met(section, capsys):
    needs("cmake", "arm-none-eabi-gcc", "qemu-system-arm")
    main([section, "--quick", "--json"])
    figures = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    judged = [figure for figure in figures if figure["at_most"] and figure["unit"] == "instructions"]
    assert judged and all(0 < figure["value"] <= figure["at_most"] for figure in judged), judged


@pytest.mark.parametrize("section", ["host", "python", "framing", "daemon", "live", "replay", "onboard"])
def test_a_timed_section_gives_figures(section, capsys):
    if section in ("host", "framing"):
        needs("cmake", "c++")
    main([section, "--quick", "--json"])
    values = [json.loads(line)["value"] for line in capsys.readouterr().out.splitlines()]
    assert values and all(map(math.isfinite, values))


@pytest.mark.parametrize(("value", "verdict", "status"), [(470, "met", 0), (471, "MISSED", 1), (math.nan, "MISSED", 1)])
def test_a_missed_target_is_shown_and_fails(value, verdict, status, capsys, monkeypatch):
    monkeypatch.setattr(board, "measure", lambda quick: [Figure("step", value, "instructions", at_most=470)])
    assert main(["board"]) == status
    assert capsys.readouterr().out.endswith(f"at most 470: {verdict}\n")


def test_a_missing_tool_is_named_and_fails(capsys, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert main(["board"]) == 1
    assert "needs arm-none-eabi-gcc" in capsys.readouterr().err
