import math

import pytest

from hil.evaluate import cases
from hil.evaluate.manifest import Label
from hil.evaluate.scores import score
from hil.evaluate.statistics import median, poisson_upper_limit, quantile
from hil.evaluate.study import Outcome, Study, Trials
from hil.evaluate.trials import NEVER, Detection, Loss, Reading, Recovery
from resilient_fc.status import Event


def study(trials, imu_hz=50, vehicle="multicopter", role="clean", alarms=0, held=()):
    outcome = Outcome([Event(1.0, "alarm", "")] * alarms, 0, [], None, trials, held)
    return Study("log", Label(role), vehicle, imu_hz, 1800, outcomes={"flight": outcome})


def measures(*studies):
    (group,) = score(studies)
    return {measure.key: measure for measure in group.scores["flight"].measures}


@pytest.mark.parametrize(("count", "limit"), [(0, 2.996), (1, 4.744), (10, 16.962), (100, 118.079), (2000, 2075.13)])
def test_poisson_limit_is_that_of_the_chi_squared_tables(count, limit):
    assert poisson_upper_limit(count) == pytest.approx(limit, rel=2e-4)


def test_statistics_take_never_and_nothing():
    assert (median([1, NEVER, 3]), median([1, 2, 4, NEVER]), median([1, NEVER]), median([])) == (3, 3, NEVER, None)
    assert (quantile(range(1, 11), 0.9), quantile(range(1, 11), 0.95), quantile([], 0.9)) == (9, 10, None)


def test_false_alarms_are_given_per_hour_with_their_limit():
    found = measures(study(Trials(), alarms=1), study(Trials()), study(Trials(), role="unclear"))
    assert (found["false_alarms"].value, found["false_alarms"].met) == (1, False)
    assert found["false_alarms_per_hour"].value == 1
    assert found["false_alarms_per_hour_limit"].value == pytest.approx(4.744, abs=1e-3)


def test_late_alarm_is_a_miss_and_a_short_flight_is_left_out_even_if_caught():
    trials = Trials(onsets=6)
    trials.detections[cases.jump(10)] = [
        Detection(40, 0, 10),
        Detection(40, 1, 10),
        Detection(40, 1.2, 10),
        Detection(40, NEVER, 10),
        Detection(0.5, 0, 10),
    ]
    caught = measures(study(trials))["jump_caught"]
    assert (caught.value, caught.trials, caught.left_out, caught.met) == (50, 4, 2, False)


def test_target_without_trials_is_neither_met_nor_missed():
    found = measures(study(Trials(onsets=3)))
    assert [key for key, measure in found.items() if measure.met is not None] == ["false_alarms"]


def test_dead_reckoning_and_escape_figures():
    def loss(error_mps, *escape):
        return Loss({s: Reading(error_mps * s, 2.0 * s) for s in range(1, 31)}, *escape)

    losses = [loss(0.5, 20, 100, 25, NEVER), loss(1, 20, 100, 25, 70), loss(3, 20, 100, 18, 17), loss(1, 20, 5, 1, 1)]
    found = {key: measure.value for key, measure in measures(study(Trials(4, losses=losses))).items()}
    assert (found["error_10s"], found["error_30s"], found["error_30s_95"], found["bound_10s"]) == (10, 30, 90, 20)
    assert found["bound_held"] == 75
    assert found["bound_over_error"] == pytest.approx(
        31 / median(r.error_m for x in losses for r in x.readings.values())
    )
    assert (found["escape_announced"], found["escape_bound_reached"], found["escape_error_reached"]) == (20, 25, NEVER)
    assert found["escape_bound_early"] == found["escape_error_early"] == pytest.approx(100 / 3)


def test_one_acceptance_misses_the_target_and_recovery_has_the_deadline_of_its_speed():
    trials = Trials(onsets=3)
    trials.accepted["offset_accepted"] = [False, True, None]
    trials.recoveries[cases.GLITCHES[0]] = [Recovery(60, 5, True), Recovery(60, 12, True), Recovery(8, 5, True)]
    fast, slow = measures(study(trials)), measures(study(trials, imu_hz=2))
    assert fast["offset_accepted"][3:6] == (1, 2, 1)
    assert fast["offset_accepted"].met is False
    assert (fast["glitch_recovered"].value, slow["glitch_recovered"].value) == (50, 100)


def test_after_a_30_s_outage_only_a_far_or_a_motionless_fix_is_forbidden():
    trials = Trials(onsets=2)
    for key in cases.PERSISTENT:
        trials.accepted[key] = [True, False]
    found = measures(study(trials))
    assert {key: (found[key].value, found[key].met) for key in cases.PERSISTENT} == {
        "offset_accepted": (1, False),
        "offset_accepted_after_10s": (1, False),
        "offset_accepted_after_30s": (1, None),
        "far_offset_accepted_after_30s": (1, False),
        "frozen_accepted_after_30s": (1, False),
    }


@pytest.mark.parametrize("imu_hz", [50, 2])
@pytest.mark.parametrize(("in_time", "met"), [(17, True), (16, False)])
def test_85_percent_must_be_taken_back_within_20_s_of_a_30_s_outage(imu_hz, in_time, met):
    trials = Trials(onsets=21)
    late, cut_short = [Recovery(60, 20.1, False)] * (20 - in_time), Recovery(19, 3, False)
    trials.recoveries[cases.LONG_OUTAGE] = [*[Recovery(20, 20, False)] * in_time, *late, cut_short]
    trials.recoveries[cases.OUTAGES[0]] = [Recovery(60, 1, False)] * 21
    back = measures(study(trials, imu_hz))["outage_30s_taken_back"]
    assert (back.value, back.trials, back.left_out, back.met) == (5 * in_time, 20, 1, met)


@pytest.mark.parametrize(
    ("imu_hz", "announced_s", "met"), [(50, 20, True), (50, 19.9, False), (2, 10, True), (2, 9.9, False)]
)
def test_announced_escape_time_has_the_target_of_its_speed(imu_hz, announced_s, met):
    trials = Trials(1, losses=[Loss({}, announced_s, 60, NEVER, NEVER)])
    assert measures(study(trials, imu_hz))["escape_announced"].met is met


@pytest.mark.parametrize(("early", "met"), [(3, True), (4, False)])
def test_error_may_outrun_3_percent_of_the_escape_times_that_promise_anything(early, met):
    losses = [Loss({}, 20, 60, 20, 19.9 if i < early else 20) for i in range(100)]
    losses += [Loss({}, 0, 60, 0, NEVER), Loss({}, 20, 19, NEVER, NEVER), Loss({}, None, 0, NEVER, NEVER)]
    overrun = measures(study(Trials(103, losses=losses)))["escape_error_early"]
    assert (overrun.value, overrun.trials, overrun.left_out, overrun.met) == (early, 100, 3, met)


@pytest.mark.parametrize(("kept", "met"), [(98, True), (97, False)])
def test_bound_must_hold_98_percent_of_the_time_in_every_mode(kept, met):
    held = (True,) * kept + (False,) * (100 - kept)
    trials = Trials(1, losses=[Loss({i: Reading(1, 2 * ok) for i, ok in enumerate(held)}, None, 0, NEVER, NEVER)])
    trials.detections[cases.jump(30)] = [Detection(60, 0, 30, held)]
    trials.recoveries[cases.GLITCHES[0]] = [Recovery(60, 5, True, held[:50])]
    trials.recoveries[cases.LONG_OUTAGE] = [Recovery(60, 5, False, held[50:])]
    found = measures(study(trials, held=held))
    for key in "bound_held", "bound_held_after_alarm", "bound_held_after_return", "bound_held_untouched":
        assert (found[key].value, found[key].met) == (kept, met), key
    assert found["bound_held_after_return"][4:6] == (2, 4)


@pytest.mark.parametrize(("caught", "slowest"), [({3, 7, 10, 15, 20}, 7), ({5, 7, 10, 15}, math.inf)])
def test_slowest_drift_has_no_miss_above_it(caught, slowest):
    trials = Trials(onsets=1)
    for attack in cases.DRIFT_SWEEP:
        trials.detections[attack] = [Detection(60, 2 if attack.speed_mps in caught else NEVER, 5)]
    assert measures(study(trials))["slowest_drift"].value == slowest


def test_logs_are_grouped_by_speed_and_vehicle_and_planes_have_only_the_false_alarm_target():
    groups = score([study(Trials(), 24.7), study(Trials(), 2), study(Trials(), 10), study(Trials(), 2, "fixed_wing")])
    assert [group[:3] for group in groups] == [("fast", True, 1), ("slow", True, 2), ("slow", False, 1)]
    assert [m.key for m in groups[2].scores["flight"].measures if m.target] == ["false_alarms"]
