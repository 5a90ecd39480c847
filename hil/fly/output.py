"""Results as a table for people and as JSON for programs."""

import statistics
from collections.abc import Mapping, Sequence
from typing import Any

from hil.fly.run import FIGURES, Result, figure, response_name

_LEFT = "{:<12} {:>5} {:>8}"
_WIDTHS = {name: max(len(label), len("999.9 m")) for name, (label, _) in FIGURES.items()}


def header(result: Result) -> str:
    labels = "".join(f"  {FIGURES[name][0]:>{_WIDTHS[name]}}" for name in result.figures)
    return _LEFT.format("Response", "Seed", "Wind") + labels + "  Mission  Result"


def _cells(values: Mapping[str, float | None]) -> str:
    return "".join(f"  {figure(name, value):>{_WIDTHS[name]}}" for name, value in values.items())


def _mission(results: Sequence[Result]) -> str:
    finished = [result.measures.mission_finished for result in results]
    if len(finished) == 1 or finished[0] is None:
        return {None: "-", True: "done", False: "left"}[finished[0]].rjust(9)
    return f"{finished.count(True)}/{len(finished)}".rjust(9)


def row(result: Result) -> str:
    measures, verdict = result.measures, result.verdict
    if not verdict.passed:
        outcome = "FAIL: " + "; ".join((verdict.faults | verdict.misses).values())
    elif result.unnoticed:
        outcome = "attack not noticed (no limit is set)"
    elif result.response == "report":
        outcome = "crash" if measures.crashed else ""
    else:
        outcome = "pass"
    if measures.warning_delay_s is not None:
        outcome = f"{outcome} (warned after {measures.warning_delay_s:.1f} s)".lstrip()
    left = _LEFT.format(response_name(result.response), result.world.seed, f"{result.world.wind_mps:.1f} m/s")
    cells = _cells({name: getattr(measures, name) for name in result.figures})
    return f"{left}{cells}{_mission([result])}  {outcome}".rstrip()


def summary(results: Sequence[Result]) -> list[str]:
    """The median and the worst of one response's runs, each over the runs that have the figure."""
    columns = {
        name: [v for r in results if (v := getattr(r.measures, name)) is not None] for name in results[0].figures
    }
    medians = {name: statistics.median(values) if values else None for name, values in columns.items()}
    worst = {
        name: (min if name == "bound_held_share" else max)(values, default=None) for name, values in columns.items()
    }
    tally = f"{_mission(results)}  {sum(result.verdict.passed for result in results)} of {len(results)} passed"
    name = response_name(results[0].response)
    return [_LEFT.format(name, "", "median") + _cells(medians) + tally, _LEFT.format(name, "", "worst") + _cells(worst)]


def as_json(scenario: str, result: Result) -> dict[str, Any]:
    world, attack = result.world, result.attack
    measures = {name: round(v, 3) if isinstance(v, float) else v for name, v in result.measures._asdict().items()}
    attacked = attack.kind != "none"
    return {
        "scenario": scenario,
        "vehicle": result.autopilot,
        "response": result.response,
        "tolerance_m": result.tolerance_m,
        "seed": world.seed,
        "wind_mps": world.wind_mps,
        "wind_from_deg": world.wind_from_deg,
        "attack_t": round(attack.start_s, 3) if attacked else None,
        "attack_bearing_deg": attack.bearing_deg if attacked else None,
        "restart_t": None if result.restart_t is None else round(result.restart_t, 3),
        **measures,
        "longest_step_s": round(result.longest_step_s, 3),
        "passed": result.verdict.passed,
        "problems": list((result.verdict.faults | result.verdict.misses).values()),
        "notes": result.notes,
        "messages": [{"t": round(t, 2), "text": text} for t, text in result.messages],
    }
