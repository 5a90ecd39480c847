"""Two receivers: a fault in either is told, the honest one carries on, and their agreement proves nothing."""

import pytest

from resilient_fc import GpsSample
from resilient_fc.samples import FIX_TYPES

from . import extras
from .extras import merged, second_receiver
from .flights import Flight, attack, attacked, changed, play, weave, without

FLIGHT = Flight(path=weave, end_s=110)
FAULTS = {
    "jump": (attack("jump", distance_m=100), 1),
    "slide": (attack("ramp", speed_mps=2), 10),
    "drift": (attack("ramp", speed_mps=5, matching_velocity=True), 6),
    "jam": (attack("jam"), 3),
}
NAMES = {1: "gps", 2: "second_gps"}


def fly(first=(), second=(), flight=FLIGHT, more=()):
    return play(merged(flight.samples(*first), second_receiver(flight, *second), more))


def test_two_honest_receivers_change_nothing():
    run = fly()
    assert run.events == [] and run.last[3:] == pytest.approx(play(FLIGHT.samples()).last[3:], rel=0.01)
    assert {run.monitor.sensors()[name].health for name in NAMES.values()} == {"healthy"}
    assert 0 < run.monitor.ratios()["receivers"] < 0.5


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("faulty", NAMES)
def test_a_fault_in_one_is_told_and_the_other_carries_on(faulty, fault):
    spoof, within_s = FAULTS[fault]
    run = fly(*[[spoof] * (number == faulty) for number in NAMES])
    (warning,) = run.events
    assert warning.kind == "warning" and f"GPS {faulty}" in warning.reason and 60 <= warning.t <= 60 + within_s
    assert run.monitor.receiver_in_use() == 3 - faulty
    assert run.monitor.sensors()[NAMES[faulty]].health == ("blind" if fault == "jam" else "disagrees")
    assert FLIGHT.error_m(run.last) < 5 and run.last.error_bound_m < 15


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_both_is_as_in_one_alone(fault):
    spoof = FAULTS[fault][0]
    run, alone = fly([spoof], [spoof]), play(FLIGHT.samples(spoof))
    assert run.kinds == alone.kinds and run.first(run.kinds[0]).t <= alone.first(run.kinds[0]).t + 1
    assert FLIGHT.error_m(run.at(75)) <= run.at(75).error_bound_m


@pytest.mark.parametrize("order", [1, -1])
def test_so_is_a_transmitter_that_captures_one_after_the_other(order):
    spoofs = [attack("jump", 60, distance_m=100)], [attack("jump", 75, distance_m=100)]
    run = fly(*spoofs[::order])
    assert run.kinds == ["alarm"] and 75 <= run.first("alarm").t < 75.5


@pytest.mark.parametrize("later_s", [0.3, 0.7, 1.1, 1.5, 2.5])
def test_a_drift_that_reaches_the_second_just_as_it_takes_over_is_caught(later_s):
    drifts = [[attack("ramp", start_s, speed_mps=3, matching_velocity=True)] for start_s in (60, 60 + later_s)]
    run = fly(*drifts, flight=Flight(end_s=80))
    assert run.kinds == ["alarm"] and run.first("alarm").t < 66


@pytest.mark.parametrize("order", [1, -1])
def test_a_false_receiver_does_not_stand_in_for_one_that_is_jammed(order):
    run = fly(*([attack("jump", distance_m=100)], [attack("jam", 70)])[::order])
    assert run.last.mode.name == "EMERGENCY" and FLIGHT.error_m(run.at(80)) < 30


def test_nor_does_one_that_was_false_from_the_start():
    run = fly([attack("jam")], [attack("jump", 0, distance_m=300)])
    assert "GPS 2" in run.warnings[0] and run.at(50).error_bound_m < 10
    assert run.last.mode.name == "EMERGENCY" and FLIGHT.error_m(run.at(70)) < 30


@pytest.mark.parametrize("faulty", NAMES)
def test_where_nothing_tells_which_one_drifts_the_bound_covers_both(faulty):
    drift = attack("ramp", speed_mps=0.7, rise_s=30, matching_velocity=True)
    flight = FLIGHT.but(end_s=130)
    run = fly(*[[drift] * (number == faulty) for number in NAMES], flight=flight)
    assert run.kinds == [] and len(run.warnings) == 1 and "GPS" in run.warnings[0]
    assert flight.error_m(run.last) <= run.last.error_bound_m


@pytest.mark.parametrize("faulty", NAMES)
def test_flow_tells_which(faulty):
    drift, flight = attack("ramp", speed_mps=0.7, rise_s=30, matching_velocity=True), Flight(end_s=130)
    run = fly(*[[drift] * (number == faulty) for number in NAMES], flight=flight, more=extras.flow(flight))
    assert run.kinds == [] and run.monitor.receiver_in_use() == 3 - faulty and run.last.error_bound_m < 20
    assert flight.error_m(run.last) < 5


def test_a_receiver_that_is_honest_again_can_take_over_again():
    run = fly([attack("jump", 30, distance_m=50, duration_s=5)], [attack("jam")])
    assert run.kinds == [] and run.monitor.receiver_in_use() == 1 and len(run.warnings) == 2


@pytest.mark.parametrize("honest", NAMES)
def test_an_alarm_ends_when_either_is_honest_again(honest):
    spoofs = [[attack("jump", distance_m=100, duration_s=8 if number == honest else None)] for number in NAMES]
    run = fly(*spoofs)
    assert run.kinds == ["alarm", "recovered"] and run.monitor.receiver_in_use() == honest
    assert FLIGHT.error_m(run.last) < 5


@pytest.mark.parametrize("silent", [True, False])
def test_the_second_serves_alone_where_the_first_never_has_a_fix(silent):
    samples = FLIGHT.samples()
    samples = without(samples, 0, kinds=GpsSample) if silent else changed(samples, GpsSample, {"has_fix": False})
    run = play(merged(samples, second_receiver(FLIGHT, FAULTS["jump"][0])))
    assert [event.kind for event in run.events] == ["alarm"] and run.at(12).mode.name == "NORMAL"


def test_a_second_receiver_that_never_has_a_fix_is_no_trouble():
    run = fly(second=[attack("jam", 0)])
    assert run.events == [] and run.monitor.sensors()["second_gps"].health == "blind"


def test_the_operator_vouches_for_the_one_in_use():
    spoof = FAULTS["jump"][0]
    run = play(merged(attacked(FLIGHT.samples(), spoof), second_receiver(FLIGHT, spoof)))
    assert [event.kind for event in run.monitor.accept_gps()] == ["recovered"]


@pytest.mark.parametrize("first", NAMES)
def test_a_spoofing_flag_on_both_is_told_once_whichever_comes_first(first):
    samples = merged(FLIGHT.samples(), second_receiver(FLIGHT))
    for number, kind in zip(NAMES, FIX_TYPES, strict=True):
        samples = changed(samples, kind, {"spoofing_flag": True}, 60 if number == first else 61)
    (warning,) = play(samples).events
    assert "spoofing" in warning.reason and warning.t < 61
