"""A stand-in monitor whose behaviour is known exactly shows that each trial measures what it says."""

import copy
import dataclasses
import math

import numpy as np
import pytest

from hil import batch
from hil.attacks import Attack, Spoofer
from hil.evaluate import cases
from hil.evaluate.flights import Onset, Track, into_steps, monitors_at, pick_onsets, run_honestly
from hil.evaluate.trials import NEVER, Branch
from hil.sim import fly_samples
from resilient_fc.config import MonitorConfig
from resilient_fc.geodesy import to_lat_lon, to_north_east
from resilient_fc.monitor import Monitor
from resilient_fc.samples import AcceptGps, GpsSample
from resilient_fc.status import Mode

HOME = (47.0, 8.0)
ONSET_T = 20
TRUSTING = 0
TOLD = "time_us", "mode", "cause", "lat_e7", "lon_e7", "error_bound_m", "escape_time_s"


@dataclasses.dataclass
class Scripted:
    """It hovers at HOME. Without GPS its error grows by 1 m/s and its bound by `bound_mps`."""

    alarm_m: float = 9.5
    bound_mps: float = 2.0
    probation_s: float = 4.0
    gives_in_s: float = math.inf
    announces_s: float = 20.0
    config: MonitorConfig = dataclasses.field(default_factory=MonitorConfig)
    cause: int = TRUSTING
    since_t: float = 0.0
    bad_t: float = 0.0

    def update(self, t, has_fix, lat_deg, lon_deg):
        off = has_fix and math.hypot(*to_north_east(*HOME, lat_deg, lon_deg)) > self.alarm_m
        if off or not has_fix:
            self.since_t = t if self.cause == TRUSTING else self.since_t
            self.cause, self.bad_t = batch.ALARM if off else batch.GPS_LOST, t
        if t - self.bad_t >= self.probation_s or (off and t - self.since_t >= self.gives_in_s):
            self.cause = TRUSTING
        age_s = 0.0 if self.cause == TRUSTING else t - self.since_t
        lat_deg, lon_deg = to_lat_lon(*HOME, age_s * 1.0001, 0.0)
        mode = batch.NORMAL + (self.cause != TRUSTING)
        return t * 1e6, mode, self.cause, lat_deg * 1e7, lon_deg * 1e7, self.bound_mps * age_s, self.announces_s - age_s

    def watch(self, rows, earlier):
        statuses = np.array([self.update(*row[1:5]) for row in rows.tolist()], [(name, float) for name in TOLD])
        return statuses if earlier is None else np.concatenate([earlier, statuses])


@pytest.fixture
def branch(monkeypatch):
    monkeypatch.setattr(batch, "watch", Scripted.watch)

    def at_the_onset(monitor, end_s=120, missing=(), false_alarm_t=NEVER, speed_mps=0):
        times = [float(t) for t in range(end_s + 1) if t not in missing]
        fixes = [GpsSample(t, True, *to_lat_lon(*HOME, speed_mps * t, 0), 0, speed_mps, 0) for t in times]
        return Branch(monitor, Track.of(fixes), Onset(ONSET_T, range(len(fixes)), 70.0), false_alarm_t)

    return at_the_onset


@pytest.mark.parametrize(
    ("attack", "delay_s", "offset_m"),
    [
        (cases.jump(30), 0, 30),
        (cases.jump(5), NEVER, 5),
        (cases.ramp(2), 6, 10),
        (cases.ramp(0.3), NEVER, 0.3 * 29),
        (cases.drag_off(0.2), 10, 10),
        (cases.spoof_after(10), 0, 100),
        (Attack(kind="freeze"), NEVER, 0),
    ],
)
def test_delay_counts_from_the_first_false_fix(branch, attack, delay_s, offset_m):
    detection = branch(Scripted()).detection(attack)
    assert (detection.delay_s, detection.offset_m) == (delay_s, pytest.approx(offset_m, abs=1e-3))


def test_room_is_the_same_whether_or_not_the_attack_is_caught(branch):
    short = branch(Scripted(), end_s=ONSET_T + 7)
    assert short.detection(cases.jump(30)).room_s == short.detection(cases.jump(5)).room_s == 7
    assert short.detection(cases.spoof_after(10)).room_s == 0


def test_false_alarm_of_the_honest_flight_ends_the_room(branch):
    assert branch(Scripted(), false_alarm_t=ONSET_T + 3).detection(cases.ramp(2)).room_s == 3


def test_bound_is_checked_against_the_honest_fix_for_30_s_after_an_alarm(branch):
    assert branch(Scripted(bound_mps=2)).detection(cases.jump(100)).held == (True,) * 30
    assert branch(Scripted(bound_mps=0.5)).detection(cases.jump(100)).held == (False,) * 30


def test_loss_gives_error_and_bound_at_each_second_and_when_they_reach_the_tolerance(branch):
    loss = branch(Scripted()).loss(cases.LOSS)
    assert list(loss.readings) == list(range(1, 31))
    assert loss.readings[10] == pytest.approx((10, 20), abs=0.01)
    assert loss[1:] == (20, 100, 25, 50)


def test_horizon_without_a_fix_near_it_has_no_reading(branch):
    readings = branch(Scripted(), missing=range(ONSET_T + 9, ONSET_T + 12)).loss(cases.LOSS).readings
    assert set(range(1, 31)) - set(readings) == {9, 10, 11}


def test_long_escape_time_is_followed_to_its_end(branch):
    loss = branch(Scripted(announces_s=90, config=MonitorConfig(tolerance_m=80))).loss(cases.LOSS)
    assert loss.error_reached_s == 80


@pytest.mark.parametrize("key", [key for key in cases.PERSISTENT if "offset" in key])
def test_acceptance_is_seen_however_late_and_brief(branch, key):
    attacks = cases.PERSISTENT[key].attacks
    assert branch(Scripted(), end_s=900).accepted(*attacks) is False
    assert branch(Scripted(gives_in_s=850), end_s=900).accepted(*attacks) is True
    assert branch(Scripted(alarm_m=1000)).accepted(*attacks) is True
    assert branch(Scripted(), end_s=ONSET_T + 1).accepted(*attacks) is None


def test_recovery_counts_from_the_return_of_honest_gps(branch):
    assert branch(Scripted(probation_s=8)).recovery(cases.GLITCHES[1])[:3] == (97, 7, True)
    assert branch(Scripted(probation_s=8)).recovery(cases.OUTAGES[1])[:3] == (90, 7, False)
    assert branch(Scripted(probation_s=99)).recovery(cases.GLITCHES[1]).delay_s == NEVER


def test_bound_is_checked_for_30_s_after_honest_gps_returns(branch):
    assert branch(Scripted(probation_s=8)).recovery(cases.LONG_OUTAGE).held == (True,) * 30
    held = branch(Scripted(probation_s=8, bound_mps=0.5)).recovery(cases.LONG_OUTAGE).held
    assert held == (False,) * 6 + (True,) * 24


@pytest.mark.parametrize(
    ("key", "offset_m"), [("far_offset_accepted_after_30s", 500), ("frozen_accepted_after_30s", 2 * (120 - 49))]
)
def test_lasting_fix_comes_after_30_s_of_silence(branch, monkeypatch, key, offset_m):
    """The motionless one stays where the vehicle really was as the outage ended, so only the motion gives it away."""
    heard, update = [], Scripted.update
    monkeypatch.setattr(Scripted, "update", lambda self, *fix: heard.append(fix) or update(self, *fix))
    assert branch(Scripted(), speed_mps=2).accepted(*cases.PERSISTENT[key].attacks) is False
    assert [t for t, has_fix, *_ in heard if not has_fix] == list(range(ONSET_T, ONSET_T + 30))
    truth = to_lat_lon(*HOME, 2 * 120, 0)
    assert math.hypot(*to_north_east(*truth, *heard[-1][2:])) == pytest.approx(offset_m, abs=0.01)


@pytest.fixture(scope="module")
def mission():
    return fly_samples(duration_s=80, route="mission").samples


@pytest.mark.parametrize(
    "attack", [cases.jump(30), cases.ramp(5), cases.ramp(15, True), Attack(kind="freeze"), Attack(kind="replay")]
)
def test_branch_gives_the_same_alarm_as_a_whole_attacked_flight(mission, attack):
    steps, track = into_steps(mission), Track.of(mission)
    onsets = list(pick_onsets(steps, run_honestly(Monitor(), mission).flights, 20, seed=1))[:2]
    assert len(onsets) == 2
    for onset, monitor in zip(onsets, monitors_at(Monitor(), track, onsets), strict=True):
        before = copy.copy(monitor).status()
        delay_s = Branch(monitor, track, onset).detection(attack).delay_s
        assert monitor.status() == before

        start_s = steps[onset.step].t
        spoofer, whole = Spoofer(dataclasses.replace(attack, start_s=start_s, bearing_deg=onset.bearing_deg)), Monitor()
        events = [e for s in mission for e in whole.update(spoofer.apply(s) if type(s) is GpsSample else s)]
        assert delay_s == pytest.approx(next(e.t for e in events if e.kind == "alarm") - start_s)


def test_the_operators_word_reaches_the_monitor_at_a_later_onset():
    spoofer = Spoofer(Attack(kind="jump", start_s=20))
    samples = [spoofer.apply(s) if type(s) is GpsSample else s for s in fly_samples(duration_s=30).samples]
    samples.insert(next(i for i, sample in enumerate(samples) if sample.t > 25), AcceptGps(25.0))
    track = Track.of(samples)
    onsets = [Onset(int(np.searchsorted(track.reports.t, t)), range(0), 0) for t in (24, 27)]
    assert [m.status().mode for m in monitors_at(Monitor(), track, onsets)] == [Mode.EMERGENCY, Mode.NORMAL]
