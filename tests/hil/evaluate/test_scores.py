import math

import pytest

from hil.evaluate import cases
from hil.evaluate.manifest import Label
from hil.evaluate.scores import score
from hil.evaluate.statistics import median, poisson_upper_limit, quantile
from hil.evaluate.study import Outcome, Study, Trials
from hil.evaluate.trials import NEVER, Detection, Loss, Reading, Recovery
from resilient_fc.status import Event


def study(trials, imu_hz=50, vehicle="multicopter", role="clean", alarms=0):
    outcome = Outcome([Event(1.0, "alarm", "")] * alarms, 0, [], None, trials)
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
    trials.accepted[cases.PERSISTENT[0]] = [False, True, None]
    trials.recoveries[cases.GLITCHES[0]] = [Recovery(60, 5, True), Recovery(60, 12, True), Recovery(8, 5, True)]
    fast, slow = measures(study(trials)), measures(study(trials, imu_hz=2))
    assert fast["offset_accepted"][3:6] == (1, 2, 1)
    assert fast["offset_accepted"].met is False
    assert (fast["glitch_recovered"].value, slow["glitch_recovered"].value) == (50, 100)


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
