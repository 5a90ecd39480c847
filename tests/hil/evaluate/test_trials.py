"""A stand-in monitor whose behaviour is known exactly shows that each trial measures what it says."""

import copy
import dataclasses
import math

import pytest

from hil.attacks import Attack, Spoofer
from hil.evaluate import cases
from hil.evaluate.flights import Onset, into_steps, monitors_at, pick_onsets, run_honestly
from hil.evaluate.trials import NEVER, Branch
from hil.sim import fly_samples
from resilient_fc.config import MonitorConfig
from resilient_fc.geodesy import to_lat_lon, to_north_east
from resilient_fc.monitor import Monitor
from resilient_fc.samples import GpsSample
from resilient_fc.status import Mode, Status

HOME = (47.0, 8.0)
ONSET_T = 20


@dataclasses.dataclass
class Scripted:
    """It hovers at HOME. Without GPS its error grows by 1 m/s and its bound by `bound_mps`."""

    alarm_m: float = 9.5
    bound_mps: float = 2.0
    probation_s: float = 4.0
    gives_in_s: float = math.inf
    announces_s: float = 20.0
    config: MonitorConfig = dataclasses.field(default_factory=MonitorConfig)
    t: float = 0.0
    cause: str = "none"
    since_t: float = 0.0
    bad_t: float = 0.0

    def update(self, fix):
        self.t = fix.t
        off = fix.has_fix and math.hypot(*to_north_east(*HOME, fix.lat_deg, fix.lon_deg)) > self.alarm_m
        if off or not fix.has_fix:
            self.since_t = fix.t if self.cause == "none" else self.since_t
            self.cause, self.bad_t = "alarm" if off else "gps_lost", fix.t
        if fix.t - self.bad_t >= self.probation_s or (off and fix.t - self.since_t >= self.gives_in_s):
            self.cause = "none"

    def status(self):
        age_s = 0.0 if self.cause == "none" else self.t - self.since_t
        mode = Mode.NORMAL if self.cause == "none" else Mode.EMERGENCY
        position = to_lat_lon(*HOME, age_s * 1.0001, 0.0)
        figures = self.bound_mps * age_s, self.announces_s - age_s
        return Status(self.t, mode, self.cause, *position, 0, 0, 0, 0, 0, *figures, 0, False, True, self.t)


def branch(monitor, end_s=120, missing=(), false_alarm_t=NEVER):
    steps = into_steps(GpsSample(float(t), True, *HOME) for t in range(end_s + 1) if t not in missing)
    return Branch(monitor, steps, Onset(ONSET_T, range(len(steps)), 70.0), false_alarm_t)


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
def test_delay_counts_from_the_first_false_fix(attack, delay_s, offset_m):
    detection = branch(Scripted()).detection(attack)
    assert (detection.delay_s, detection.offset_m) == (delay_s, pytest.approx(offset_m, abs=1e-3))


def test_room_is_the_same_whether_or_not_the_attack_is_caught():
    short = branch(Scripted(), end_s=ONSET_T + 7)
    assert short.detection(cases.jump(30)).room_s == short.detection(cases.jump(5)).room_s == 7
    assert short.detection(cases.spoof_after(10)).room_s == 0


def test_false_alarm_of_the_honest_flight_ends_the_room():
    assert branch(Scripted(), false_alarm_t=ONSET_T + 3).detection(cases.ramp(2)).room_s == 3


def test_bound_is_checked_against_the_honest_fix_for_30_s_after_an_alarm():
    assert branch(Scripted(bound_mps=2)).detection(cases.jump(100)).held == (True,) * 30
    assert branch(Scripted(bound_mps=0.5)).detection(cases.jump(100)).held == (False,) * 30


def test_loss_gives_error_and_bound_at_each_second_and_when_they_reach_the_tolerance():
    loss = branch(Scripted()).loss(cases.LOSS)
    assert list(loss.readings) == list(range(1, 31))
    assert loss.readings[10] == pytest.approx((10, 20), abs=0.01)
    assert loss[1:] == (20, 100, 25, 50)


def test_horizon_without_a_fix_near_it_has_no_reading():
    readings = branch(Scripted(), missing=range(ONSET_T + 9, ONSET_T + 12)).loss(cases.LOSS).readings
    assert set(range(1, 31)) - set(readings) == {9, 10, 11}


def test_long_escape_time_is_followed_to_its_end():
    loss = branch(Scripted(announces_s=90, config=MonitorConfig(tolerance_m=80))).loss(cases.LOSS)
    assert loss.error_reached_s == 80


@pytest.mark.parametrize("attack", cases.PERSISTENT)
def test_acceptance_is_seen_however_late_and_brief(attack):
    assert branch(Scripted(), end_s=900).accepted(attack) is False
    assert branch(Scripted(gives_in_s=850), end_s=900).accepted(attack) is True
    assert branch(Scripted(alarm_m=1000)).accepted(attack) is True
    assert branch(Scripted(), end_s=ONSET_T + 1).accepted(attack) is None


def test_recovery_counts_from_the_return_of_honest_gps():
    assert branch(Scripted(probation_s=8)).recovery(cases.GLITCHES[1]) == (97, 7, True)
    assert branch(Scripted(probation_s=8)).recovery(cases.OUTAGES[1]) == (90, 7, False)
    assert branch(Scripted(probation_s=99)).recovery(cases.GLITCHES[1]).delay_s == NEVER


@pytest.fixture(scope="module")
def mission():
    return fly_samples(duration_s=80, route="mission").samples


@pytest.mark.parametrize(
    "attack", [cases.jump(30), cases.ramp(5), cases.ramp(15, True), Attack(kind="freeze"), Attack(kind="replay")]
)
def test_branch_gives_the_same_alarm_as_a_whole_attacked_flight(mission, attack):
    steps = into_steps(mission)
    onsets = list(pick_onsets(steps, run_honestly(Monitor(), mission).flights, 20, seed=1))[:2]
    assert len(onsets) == 2
    for onset, monitor in zip(onsets, monitors_at(MonitorConfig(), steps, onsets), strict=True):
        before = copy.copy(monitor).status()
        delay_s = Branch(monitor, steps, onset).detection(attack).delay_s
        assert monitor.status() == before

        start_s = steps[onset.step].report.t
        spoofer, whole = Spoofer(dataclasses.replace(attack, start_s=start_s, bearing_deg=onset.bearing_deg)), Monitor()
        events = [e for s in mission for e in whole.update(spoofer.apply(s) if type(s) is GpsSample else s)]
        assert delay_s == pytest.approx(next(e.t for e in events if e.kind == "alarm") - start_s)
