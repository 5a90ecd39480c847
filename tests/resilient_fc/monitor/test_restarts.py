"""Starting, rebooting, copying and resuming."""

import copy
import functools
import math
import pickle

import pytest

from resilient_fc import (
    AttitudeSample,
    Checkpoint,
    CoreError,
    GpsSample,
    ImuSample,
    Mode,
    Monitor,
    MonitorConfig,
    Reboot,
)

from .flights import PARKED, PLANE, Flight, attack, cruise, hover, play, weave, without


@pytest.mark.parametrize("missing", [GpsSample, ImuSample, AttitudeSample])
def test_it_initializes_until_gps_imu_and_attitude_all_flow(missing):
    run = play(without(Flight(end_s=30).samples(), 0, 20, missing))
    assert run.events == []
    assert {(s.mode, s.lat_deg, s.lon_deg) for s in run.between(0, 20)} == {(Mode.INITIALIZING, None, None)}
    assert run.at(21).mode is Mode.NORMAL


@pytest.mark.parametrize("start_s", [10.1, 10.5, 11.01, 13, 15.3])
@pytest.mark.parametrize("flight", [PLANE, Flight(path=cruise(15))], ids=["plane", "multicopter"])
def test_a_monitor_that_starts_in_the_air_raises_no_alarm(flight, start_s):
    assert play(without(flight.but(end_s=30).samples(), 0, start_s)).events == []


def test_a_reboot_starts_afresh_and_keeps_only_the_time_in_the_air():
    monitor = play(Flight().samples(attack("jump"))).monitor
    assert [event[:2] for event in monitor.update(Reboot(1.0))] == [(1.0, "reboot")]
    assert (monitor.status().mode, monitor.checkpoint()) == (Mode.INITIALIZING, None)
    samples = Flight(path=weave, lat_deg=-33.9, end_s=30).samples()
    run, fresh = play(samples, monitor), play(samples)
    assert run.events == []
    assert run.last[:-1] == pytest.approx(fresh.last[:-1])
    assert run.last.airborne_s == pytest.approx(80 + 20, abs=0.1)


def test_a_pause_in_logging_while_disarmed_is_no_event():
    run = play(without(PARKED.but(end_s=200, imu_hz=25).samples(attack("jump", 100, distance_m=500)), 30, 180))
    assert run.kinds == []
    assert run.last.mode is Mode.NORMAL


def test_a_copy_is_independent():
    samples = Flight().samples()
    monitor = play(without(samples, 60)).monitor
    twin = copy.copy(monitor)
    assert twin.status() == monitor.status()
    assert [event.kind for event in twin.advance(100)] == ["gps_lost"]
    assert play(without(samples, 0, 60), monitor).last == play(samples).last


@functools.cache
def flown(flight, *attacks):
    """The checkpoint at 65 s, and the samples after it."""
    samples = flight.samples(*attacks)
    return play(without(samples, 65)).monitor.checkpoint(), without(samples, 0, 65)


@pytest.fixture(params=["whole state", "fields alone"])
def restarted(request):
    def restarted(flight, *attacks, down_s=3.0):
        checkpoint, samples = flown(flight, *attacks)
        monitor = Monitor()
        monitor.resume(checkpoint if request.param == "whole state" else Checkpoint(*checkpoint))
        return play(without(samples, 0, 65 + down_s), monitor)

    return restarted


CRUISE = cruise(10)


@pytest.mark.parametrize("down_s", [1, 5, 30])
@pytest.mark.parametrize("distance_m", [100, 50_000])
@pytest.mark.parametrize("path", [hover, CRUISE, weave], ids=["hover", "cruise", "weave"])
def test_a_restart_in_mid_attack_does_not_adopt_the_spoof(restarted, path, distance_m, down_s):
    flight = Flight(path=path, end_s=150, imu_hz=25)
    run = restarted(flight, attack("jump", distance_m=distance_m), down_s=down_s)
    assert run.kinds == ["alarm"]
    assert all(s.cause == "alarm" and flight.error_m(s) < s.error_bound_m for s in run.statuses)


@pytest.mark.parametrize("path", [hover, CRUISE], ids=["hover", "cruise"])
def test_a_spoof_that_began_while_the_monitor_was_down_is_not_adopted(restarted, path):
    run = restarted(Flight(path=path), attack("jump", 66), down_s=6)
    assert all(status.mode is Mode.EMERGENCY for status in run.statuses)


def test_a_restart_in_an_outage_does_not_adopt_the_spoof_that_follows(restarted):
    run = restarted(Flight(path=CRUISE, end_s=120), attack("outage_spoof", 40, outage_s=30))
    assert all(status.mode is Mode.EMERGENCY for status in run.statuses)


@pytest.mark.parametrize("path", [hover, CRUISE, weave], ids=["hover", "cruise", "weave"])
def test_a_restart_in_clean_flight_returns_to_normal_without_an_alarm(restarted, path):
    run = restarted(Flight(path=path))
    assert "alarm" not in run.kinds
    assert run.at(75).mode is Mode.NORMAL


def test_an_attack_that_ends_soon_after_the_restart_is_recovered_from(restarted):
    assert restarted(Flight(), attack("jump", duration_s=8), down_s=1).kinds == ["alarm", "recovered"]


@pytest.mark.parametrize("precision", ["double", "float"])
@pytest.mark.parametrize("rules", ["flight", "paper"])
@pytest.mark.parametrize("kind", ["none", "jump", "jam"])
def test_a_resumed_monitor_goes_on_exactly_as_one_that_never_stopped(kind, rules, precision):
    config = MonitorConfig(rules=rules)
    samples = Flight(path=weave, end_s=50, imu_hz=25).samples(attack(kind, 30, duration_s=8))
    unbroken, resumed = play(without(samples, 35), Monitor(config, precision)).monitor, Monitor(config, precision)
    resumed.resume(unbroken.checkpoint())
    expected, run = play(without(samples, 0, 35), unbroken), play(without(samples, 0, 35), resumed)
    assert run.statuses == expected.statuses
    assert run.kinds == ["alarm"] * (kind == "jump") + expected.kinds
    assert resumed.checkpoint().state == unbroken.checkpoint().state


@pytest.mark.parametrize("precision", ["double", "float"])
def test_the_wind_outlives_a_restart_in_an_outage_and_holds_the_estimate(precision):
    flight = Flight(path=weave, wind_mps=6 - 4j, end_s=95)
    checkpoint, samples = flown(flight, attack("jam", 63))
    whole, fields_alone = Monitor(precision=precision), Monitor(precision=precision)
    whole.resume(checkpoint)
    fields_alone.resume(Checkpoint(*checkpoint))
    learned = play(without(flight.samples(attack("jam", 63)), 65)).last
    assert whole.status()[7:9] == pytest.approx((learned.wind_north_mps, learned.wind_east_mps), abs=1e-3)
    assert math.hypot(learned.wind_north_mps, learned.wind_east_mps) > 4
    kept, lost = (play(without(samples, 0, 66), monitor).last for monitor in (whole, fields_alone))
    assert flight.error_m(kept) < 15
    assert flight.error_m(kept) < kept.error_bound_m < lost.error_bound_m


def test_a_resumed_monitor_keeps_its_own_settings():
    checkpoint, samples = flown(Flight(path=hover))
    usual, tight = Monitor(), Monitor(MonitorConfig(tolerance_m=10))
    for monitor in (usual, tight):
        monitor.resume(checkpoint)
        play(without(samples, 67), monitor)
    assert 0 < tight.status().escape_time_s < usual.status().escape_time_s


def test_under_the_other_rules_the_place_and_the_alarm_are_kept():
    checkpoint, _ = flown(Flight(), attack("jump", duration_s=8))
    monitor = Monitor(MonitorConfig(rules="paper"))
    monitor.resume(checkpoint)
    assert monitor.checkpoint()[1:3] == pytest.approx(checkpoint[1:3], abs=1e-6)
    assert monitor.status().cause == "alarm"


def test_the_state_travels_with_a_copy_or_a_pickle_but_not_with_changed_fields():
    checkpoint, _ = flown(Flight(path=hover))
    assert copy.deepcopy(checkpoint).state == pickle.loads(pickle.dumps(checkpoint)).state == checkpoint.state
    assert checkpoint.state
    assert checkpoint._replace(lat_deg=0.0).state is None


SAVED = Checkpoint(60.0, 47.4, 8.5, 0.0, 0.0, 5.0, True)


@pytest.mark.parametrize("value", [math.nan, math.inf, -1e30, 1e30])
@pytest.mark.parametrize("field", Checkpoint._fields[:-1])
def test_an_unusable_checkpoint_is_refused_and_changes_nothing(field, value):
    monitor = Monitor()
    with pytest.raises(CoreError):
        monitor.resume(SAVED._replace(**{field: value}))
    assert monitor.status() == Monitor().status()


def test_a_monitor_that_has_a_position_refuses_a_checkpoint():
    monitor = play(Flight(end_s=20).samples()).monitor
    for checkpoint in (SAVED, flown(Flight(path=hover))[0]):
        with pytest.raises(CoreError):
            monitor.resume(checkpoint)
