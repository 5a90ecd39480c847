import pytest

from hil.evaluate import cases
from hil.evaluate.manifest import Label
from hil.evaluate.study import Outcome, Study, Trials
from hil.evaluate.trials import NEVER, Detection
from hil.fit.fitting import Source
from hil.fit.flights import Flight, Onset
from hil.fit.validation import LEAST_TRIALS, deal, worst_airframes
from resilient_fc.errors import InputError
from resilient_fc.status import Event


def source(airframe, onsets, fast=True, multicopter=True):
    flights = [Flight(airframe, multicopter, fast, False, None, [Onset(0, 60, 0)] * onsets)] if onsets else []
    return Source("log", Label(airframe=airframe), flights)


SOURCES = [
    source("fast a", 0),
    source("fast a", 9),
    source("slow a", 50, fast=False),
    source("fast a", 30, fast=False),
    source("fast b", 5),
    source("plane", 20, fast=False, multicopter=False),
    source("slow b", 3, fast=False),
    source("unclear", 0),
    source("fast b", 5),
]


@pytest.mark.parametrize("count", range(2, 7))
def test_every_airframe_is_held_out_in_exactly_one_fold(count):
    folds = deal(SOURCES, count)
    assert len(folds) == count
    assert all(folds)
    assert sorted(name for fold in folds for name in fold) == sorted({s.label.airframe for s in SOURCES})


def test_each_fold_has_its_share_of_fast_and_slow_airframes():
    for fold in deal(SOURCES, 2):
        assert {"fast", "slow"} <= {name.split()[0] for name in fold}


@pytest.mark.parametrize("count", [-1, 0, 1, 7])
def test_impossible_number_of_folds_is_refused(count):
    with pytest.raises(InputError, match=f"from 2 to the number of airframes, 6, not {count}"):
        deal(SOURCES, count)


def study(airframe, caught, missed, accepted=0):
    trials = Trials(caught + missed)
    trials.detections[cases.jump(10)] = [Detection(60, 0, 10)] * caught + [Detection(60, NEVER, 10)] * missed
    trials.accepted["offset_accepted"] = [index < accepted for index in range(caught + missed)]
    outcomes = {"flight": Outcome([], 0, [], None, trials)}
    return Study("log", Label(airframe=airframe), "multicopter", 50, 100, outcomes=outcomes)


def test_worst_airframe_is_judged_on_all_its_logs_and_needs_enough_trials():
    studies = [study("a", 6, 0), study("a", 3, 3), study("b", 19, 1, accepted=2), study("c", 0, LEAST_TRIALS - 1)]
    worst = {measure.key: (speed, airframe, measure.value) for speed, airframe, measure in worst_airframes(studies)}
    assert worst["jump_caught"] == ("fast", "a", 75)
    assert worst["offset_accepted"] == ("fast", "b", 2)


def test_an_airframe_is_named_for_false_alarms_only_if_it_had_one():
    studies = [study("a", 0, 0), study("b", 0, 0)]
    assert list(worst_airframes(studies)) == []
    studies[1].outcomes["flight"].false_alarms.append(Event(1.0, "alarm", ""))
    assert [(airframe, m.key, m.value) for _, airframe, m in worst_airframes(studies)] == [("b", "false_alarms", 1)]
