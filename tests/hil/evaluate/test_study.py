"""Simulated flights, of which take-off, attack and end are known."""

import dataclasses
import itertools

import pytest

from hil.attacks import Attack
from hil.evaluate import cases
from hil.evaluate.flights import into_steps, pick_onsets, run_honestly
from hil.evaluate.manifest import Label
from hil.evaluate.study import Job, study_samples
from hil.evaluate.trials import NEVER
from hil.sim import fly_samples
from resilient_fc.monitor import Monitor
from resilient_fc.samples import Reboot


@pytest.fixture(scope="module")
def hover():
    return fly_samples(duration_s=70)


@pytest.fixture(scope="module")
def spoofed():
    return fly_samples(duration_s=50, attack=Attack(kind="jump", start_s=35)).samples


def study(samples, *label, every_s=10):
    return study_samples(samples, Job("log", Label(*label), every_s=every_s, rules=("flight",)))


def take_off_t(flight):
    return next(truth.t for truth in flight.truth if truth.airborne)


def onsets(samples, every_s, seed):
    steps = into_steps(samples)
    picked = pick_onsets(steps, run_honestly(Monitor(), samples).flights, every_s, seed)
    return [(steps[onset.step].t, onset) for onset in picked]


def test_onsets_are_seeded_and_cover_the_flight_from_10_s_after_take_off(hover):
    picked = onsets(hover.samples, 1, seed=0)
    times = [t for t, _ in picked]
    assert take_off_t(hover) + 9 < times[0] < take_off_t(hover) + 13
    assert times[-1] > 68
    assert all(0 < later - earlier < 2.3 for earlier, later in itertools.pairwise(times))
    assert {onset.bearing_deg // 90 for _, onset in picked} == {0, 1, 2, 3}
    assert picked == onsets(hover.samples, 1, seed=0) != onsets(hover.samples, 1, seed=1)


def test_no_trial_reaches_across_a_reboot(hover):
    flights = {onset.flight for _, onset in onsets([*hover.samples, Reboot(0.0), *hover.samples], 10, seed=0)}
    assert len(flights) == 2
    assert len({len(flight) for flight in flights}) == 1


def test_only_watched_time_before_clean_until_counts_as_airborne(hover):
    whole_s = study(hover.samples, every_s=3600).clean_airborne_s
    assert whole_s == pytest.approx(70 - take_off_t(hover), abs=1.5)
    cut = study(hover.samples, "clean", 30)
    assert (cut.clean_airborne_s, cut.unscored_airborne_s) == pytest.approx((whole_s - 40, 40), abs=0.5)
    gap = study([sample for sample in hover.samples if not 30 < sample.t < 50], every_s=3600)
    assert gap.clean_airborne_s == pytest.approx(whole_s - 20, abs=0.5)


def test_same_alarm_is_false_or_a_detection_or_unscored_as_the_label_says(spoofed):
    clean, event, unclear = (study(spoofed, *label).outcomes["flight"] for label in ([], ["event", 35], ["unclear"]))
    assert (len(clean.false_alarms), clean.event_delay_s) == (1, None)
    assert (event.false_alarms, event.event_delay_s) == ([], pytest.approx(0.15, abs=0.15))
    assert (unclear.false_alarms, len(unclear.unscored_alarms), unclear.trials.onsets) == ([], 1, 0)


def test_bound_is_checked_at_every_fix_in_the_air_in_either_mode(hover, spoofed):
    held = study(hover.samples, every_s=3600).outcomes["flight"].held
    assert all(held)
    assert len(held) == pytest.approx(5 * (70 - take_off_t(hover)), abs=8)
    # Labelled clean, the false fixes count as the truth, which the bound does not reach.
    assert not any(study(spoofed, every_s=3600).outcomes["flight"].held[-70:-50])


def test_events_are_those_of_the_whole_log_however_it_is_labelled(spoofed):
    monitor = Monitor()
    events = [event for sample in spoofed for event in monitor.update(sample)]
    assert study(spoofed, "clean", 20, every_s=3600).outcomes["flight"].events == events != []


def test_the_job_chooses_the_monitor(hover):
    class Strict(Monitor):
        def __init__(self, config, precision="double"):
            super().__init__(dataclasses.replace(config, tolerance_m=1), precision)

    job = Job("log", every_s=30, rules=("flight",), attacks=(), monitor_type=Strict)
    assert {loss.announced_s for loss in study_samples(hover.samples, job).outcomes["flight"].trials.losses} == {0}


def test_alarm_before_the_event_is_false_and_does_not_count_as_finding_it(spoofed):
    outcome = study(spoofed, "event", 40).outcomes["flight"]
    assert (len(outcome.false_alarms), outcome.event_delay_s) == (1, NEVER)


def test_onsets_in_emergency_mode_are_counted_but_not_tried(spoofed):
    trials = study(spoofed, every_s=4).outcomes["flight"].trials
    times = [t for t, _ in onsets(spoofed, 4, seed=0)]
    assert trials.onsets == len(times) > len(trials.losses) == sum(t < 35.2 for t in times) > 0
    assert all(detection.room_s < 20 for detection in trials.detections[cases.jump(3)])
