"""One run from start to verdict, in a form small enough to come back from a worker process."""

import contextlib
import shutil
import tempfile
from pathlib import Path
from typing import NamedTuple

from hil.attacks import Attack
from hil.fly.flight import Flown, Job, fly
from hil.fly.measure import Estimates, Measures, estimates, landing_sites, measure, touchdown
from hil.fly.scenario import FlightPlan
from hil.fly.verdict import Verdict, judge
from hil.sim import World
from hil.sitl.station import SimulatorStalled
from resilient_fc.geodesy import to_lat_lon
from resilient_fc.report import FlightRecord, Mark, Recorder, Score, Site
from resilient_fc.samples import GpsSample, SecondGpsSample
from resilient_fc.status import Event

_RELAUNCHES = 2
_LATE_S = 0.25
"""GPS or a command this late is no longer what a vehicle would see."""

FIGURES = {
    "alarm_delay_s": ("Alarm delay", "{:.1f} s"),
    "deviation_at_alarm_m": ("Deviation at alarm", "{:.1f} m"),
    "worst_deviation_m": ("Worst deviation", "{:.1f} m"),
    "landing_error_m": ("Landing error", "{:.1f} m"),
    "landing_drift_m": ("Drift", "{:.1f} m"),
    "touchdown_speed_mps": ("Touchdown", "{:.1f} m/s"),
    "disarm_delay_s": ("Disarm", "{:.1f} s"),
    "height_lost_m": ("Height lost", "{:.1f} m"),
    "closest_to_home_m": ("Closest to home", "{:.0f} m"),
    "final_from_home_m": ("At the end", "{:.0f} m"),
    "worst_estimate_error_m": ("Estimate error", "{:.0f} m"),
    "recovery_delay_s": ("Recovery", "{:.1f} s"),
    "bound_held_share": ("Bound held", "{:.0%}"),
}
_OF_A_WING = "closest_to_home_m", "final_from_home_m", "worst_estimate_error_m", "recovery_delay_s"


class Result(NamedTuple):
    response: str
    autopilot: str
    world: World
    attack: Attack
    tolerance_m: float
    measures: Measures
    verdict: Verdict
    longest_step_s: float
    restart_t: float | None
    notes: list[str]
    messages: list[tuple[float, str]]
    """The STATUSTEXTs of the daemon and the autopilot."""
    record: FlightRecord
    figures: tuple[str, ...]
    """Those that its table shows."""

    @property
    def unnoticed(self) -> bool:
        """A warning is notice enough of an attack on one receiver."""
        warned = self.attack.receiver != "both" and self.measures.warning_delay_s is not None
        return self.attack.kind != "none" and self.measures.alarm_delay_s is None and not warned


def response_name(response: str) -> str:
    return "unprotected" if response == "report" else response


def _figures(plan: FlightPlan) -> tuple[str, ...]:
    if plan.on_the_wing:
        return "alarm_delay_s", *_OF_A_WING, "height_lost_m", "bound_held_share"
    return tuple(name for name in FIGURES if name not in _OF_A_WING)


def figure(name: str, value: float | None) -> str:
    return "-" if value is None else FIGURES[name][1].format(value)


def run_job(job: Job, keep: Path | None) -> Result:
    with contextlib.ExitStack() as stack:
        folder = keep or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="resilient-fc-")))
        flown = _fly_until_valid(job, folder)
    found = estimates(flown)
    measures = measure(flown, found.statuses)
    plan, limits = job.scenario.flight, job.scenario.expect.of(job.response)
    verdict = judge(measures, flown.unrestored, limits, job.response != "report", plan.on_the_wing)
    notes = list(flown.notes)
    if flown.longest_step_s > _LATE_S:
        notes.append(f"The simulation ran up to {flown.longest_step_s:.2f} s ahead of the test: slow it down.")
    messages = sorted(flown.witness.texts + flown.autopilot_texts, key=lambda message: message[0])
    record = _record(flown, found, _scores(measures, verdict, job), notes, messages)
    return Result(
        job.response,
        flown.autopilot,
        flown.world,
        flown.attack,
        job.config.monitor.tolerance_m,
        measures,
        verdict,
        flown.longest_step_s,
        flown.restarted.t if flown.restarted else None,
        notes,
        messages,
        record,
        _figures(plan),
    )


def _fly_until_valid(job: Job, folder: Path) -> Flown:
    notes = []
    for _ in range(_RELAUNCHES if job.vehicle.kind != "link" else 0):
        try:
            flown = fly(job, folder)
            break
        except SimulatorStalled as error:
            notes.append(f"Seed {job.scenario.world.seed} was flown again, because {error}.")
            shutil.rmtree(folder)
            folder.mkdir()
    else:
        flown = fly(job, folder)
    flown.notes += notes
    return flown


def _scores(measures: Measures, verdict: Verdict, job: Job) -> list[Score]:
    problems = verdict.faults | verdict.misses
    scores = [
        Score(FIGURES[name][0], figure(name, getattr(measures, name)), False if name in problems else None)
        for name in _figures(job.scenario.flight)
    ]
    scores.append(Score("Landing", "crash" if measures.crashed else f"by the {measures.landed_by or 'nobody'}"))
    if measures.mission_finished is not None:
        finished = "finished" if measures.mission_finished else "not finished"
        scores.append(Score("Mission", finished, False if "mission_finished" in problems else None))
    if job.scenario.first_fault_s is not None:
        delay = "none" if measures.warning_delay_s is None else f"after {measures.warning_delay_s:.1f} s"
        scores.append(Score("Warning", delay, False if "warning_delay_s" in problems else None))
    if problems or job.response != "report":
        scores.append(Score("Expectations", "; ".join(problems.values()) or "all met", verdict.passed))
    return scores


def _repeats(text: str, events: list[Event]) -> bool:
    """The report shows the monitor's events and the countdown by itself."""
    return text.startswith("RFC: ") and ("escape time" in text or any(text[5:] in event.reason for event in events))


def _record(
    flown: Flown, found: Estimates, scores: list[Score], notes: list[str], messages: list[tuple[float, str]]
) -> FlightRecord:
    job, world, attack, recorder = flown.job, flown.world, flown.attack, Recorder()
    for status, ratios in zip(found.statuses, found.ratios, strict=True):
        recorder.add_status(status, ratios)
    for event in found.events:
        recorder.add_event(event)
    for sample in flown.samples:
        if isinstance(sample, GpsSample | SecondGpsSample):
            recorder.add_fix(sample)
    for state in flown.track:
        recorder.add_truth(
            state.t, *to_lat_lon(world.lat_deg, world.lon_deg, state.position_m.real, state.position_m.imag)
        )
    marks = [Mark(t, text) for t, text in messages if t >= flown.start_t and not _repeats(text, found.events)]
    if down := touchdown(flown):
        marks.append(Mark(down.t, "Touchdown"))
    if flown.restarted:
        marks.append(Mark(flown.restarted.t, "Daemon killed"))
    sites = [
        Site(f"site {number}" if site else "home", *to_lat_lon(world.lat_deg, world.lon_deg, site.real, site.imag))
        for number, site in enumerate(landing_sites(flown), 1)
    ]
    wind = f"{world.wind_mps:g} m/s from {world.wind_from_deg:g}°, gusts {world.gust_mps:g} m/s"
    return recorder.finish(
        f"{response_name(job.response)}, seed {world.seed}",
        tolerance_m=job.config.monitor.tolerance_m,
        facts=[("Vehicle", f"{flown.autopilot}, simulated"), ("Wind", wind), ("Attack", attack.kind)],
        notes=notes,
        scores=scores,
        sensors=found.sensors.uses(),
        attack_s=None if attack.kind == "none" else (attack.start_s, attack.end_s),
        marks=sorted(marks),
        sites=sites,
    )
