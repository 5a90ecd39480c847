"""Holds the monitor to its targets on the real flights, at the onsets of docs/evaluation.md."""

import pytest

from hil.evaluate.manifest import NAME, find_labels
from hil.evaluate.scores import score
from hil.evaluate.study import Job, study_log
from hil.evaluate.targets import TARGETS

# For speed, only the attacks that have a target.
TRIED = tuple(catch.attack for goals in TARGETS.values() for catch in goals.catches.values())


def study_all(folder, every_s):
    files = sorted(str(path) for path in folder.iterdir() if path.name != NAME)
    pairs = zip(files, find_labels(files), strict=True)
    return [study_log(Job(file, label, every_s=every_s, rules=("flight",), attacks=TRIED)) for file, label in pairs]


@pytest.fixture(scope="module")
def honest(real_logs):
    return study_all(real_logs, every_s=1e9)


def test_no_clean_flight_raises_an_alarm(honest):
    assert sum(study.clean_airborne_s for study in honest) > 90 * 60
    assert {study.file: alarms for study in honest if (alarms := study.outcomes["flight"].false_alarms)} == {}


def test_recorded_events_are_reported_within_5_s(honest):
    delays_s = {study.file: study.outcomes["flight"].event_delay_s for study in honest if study.label.role == "event"}
    assert len(delays_s) >= 4
    assert {file: delay_s for file, delay_s in delays_s.items() if not 0 <= delay_s <= 5} == {}


def test_injected_attacks_meet_the_targets(real_logs):
    groups = [group for group in score(study_all(real_logs, every_s=3)) if group.multicopter]
    assert [group.speed for group in groups] == ["fast", "slow"]
    missed = {}
    for group in groups:
        for measure in group.scores["flight"].measures:
            if measure.target:
                assert measure.trials is None or measure.trials >= 50, measure
                if not measure.met:
                    missed[group.speed, measure.key] = measure.value
    assert missed == {}
