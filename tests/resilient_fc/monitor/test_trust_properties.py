"""What may never happen to a sound vehicle, whatever GPS, the link and the operator do, and in whatever order.

Shadows of the monitor get the same samples with one thing changed, and must then agree with it in what that thing
may not touch.
"""

import cmath
import copy
import functools
import math

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from resilient_fc import AttitudeSample, GpsSample, ImuSample, Mode, Monitor, MonitorConfig

from .flights import PLANE, START_S, Flight, shifted, weave

STEPS = 10
LONGEST_S = 30
END_S = START_S + LONGEST_S * (STEPS + 2)
FLIGHTS = {
    "weaving": Flight(path=weave, imu_hz=25, end_s=END_S),
    "hovering": Flight(imu_hz=25, end_s=END_S),
    "on a slow link": Flight(path=weave, imu_hz=4, gps_hz=2, end_s=END_S),
    "plane": PLANE.but(imu_hz=25, end_s=END_S),
}
REFUSED = ("alarm", "gps_lost")
PLAIN_JUMP_M = 100

durations_s = st.sampled_from([0.6, 3, 10, LONGEST_S])
bearings = st.floats(0, 2 * math.pi)


@functools.cache
def honest_samples(name):
    return FLIGHTS[name].samples()


def estimate(status):
    return status.lat_deg, status.lon_deg, status.velocity_north_mps, status.velocity_east_mps, status.wind_north_mps


class TrustMachine(RuleBasedStateMachine):
    def __init__(self, name):
        super().__init__()
        self.flight, self.samples = FLIGHTS[name], iter(honest_samples(name))
        self.offset_m = 0j
        self.jumped_from_m = None
        """The offset that GPS had before it jumped in plain sight."""
        self.lied = self.troubled = False
        self.told, self.fix_s, self.widest_m = "none", -math.inf, 0
        self.blind = self.twin = None

    @initialize(gps_return=st.sampled_from(["motion", "strict"]), duration_s=st.sampled_from([3, LONGEST_S]))
    def take_off(self, gps_return, duration_s):
        self.monitor = Monitor(MonitorConfig(gps_return=gps_return))
        self.modest, self.status = copy.copy(self.monitor), self.monitor.status()
        self.fly(duration_s)

    @rule(duration_s=durations_s)
    def fly_on(self, duration_s):
        self.fly(duration_s)

    @rule(size_m=st.sampled_from([15, 1.1 * PLAIN_JUMP_M, 3000]), bearing=bearings, duration_s=durations_s)
    def jump(self, size_m, bearing, duration_s):
        in_sight = self.status.mode is Mode.NORMAL and self.now_s - self.fix_s < 1
        if in_sight and size_m > PLAIN_JUMP_M:
            self.jumped_from_m = self.offset_m
        self.offset_m += cmath.rect(size_m, bearing)
        self.lied = True
        self.fly(duration_s)

    @rule(speed_mps=st.sampled_from([0.3, 2, 8]), bearing=bearings, matching=st.booleans(), duration_s=durations_s)
    def drift(self, speed_mps, bearing, matching, duration_s):
        self.lied = True
        self.fly(duration_s, rate_mps=cmath.rect(speed_mps, bearing), matching=matching)

    @rule(duration_s=durations_s)
    def tell_the_truth(self, duration_s):
        self.offset_m = 0j
        self.fly(duration_s)

    @rule(silent=st.sampled_from([GpsSample, GpsSample, ImuSample, AttitudeSample, object]), duration_s=durations_s)
    def fall_silent(self, silent, duration_s):
        self.troubled = True
        self.fly(duration_s, silent=silent)

    @rule()
    def the_operator_accepts_gps(self):
        before = self.monitor.status()
        events = self.monitor.accept_gps()
        if self.twin:
            self.twin.accept_gps()
        if before.cause not in REFUSED:
            assert (events, self.monitor.status()) == ((), before)
        elif before.t - self.fix_s < 1:
            assert "recovered" in [event.kind for event in events]
        if events:
            self.jumped_from_m, self.modest = None, copy.copy(self.monitor)
        self.hear(events)
        self.status, self.blind, self.widest_m = self.monitor.status(), None, 0

    @rule(from_checkpoint=st.booleans())
    def make_a_twin(self, from_checkpoint):
        self.twin = Monitor(self.monitor.config) if from_checkpoint else copy.copy(self.monitor)
        if from_checkpoint:
            self.twin.resume(self.monitor.checkpoint())

    def fly(self, duration_s, rate_mps=0j, matching=False, silent=()):
        start_s = t = None
        for sample in self.samples:
            self.offset_m += rate_mps * (sample.t - (t or sample.t))
            start_s, t = start_s or sample.t, sample.t
            if isinstance(sample, silent):
                pass
            elif type(sample) is GpsSample:
                self.take_fix(shifted(sample, self.offset_m, rate_mps * matching))
            else:
                self.take(sample)
            if t >= start_s + duration_s:
                break
        self.now_s = t  # The monitor's own clock stands while the link is silent.
        self.check()

    def take(self, sample):
        for shadow in (self.twin, self.blind, self.modest):
            if shadow:
                shadow.update(sample)
        if events := self.monitor.update(sample):
            self.hear(events)
            self.check()

    def take_fix(self, fix):
        self.fix_s = fix.t
        if self.twin:
            self.twin.update(fix)
        if self.blind:
            self.blind.update(fix._replace(has_fix=False))
        self.modest.update(fix._replace(satellites=5, hdop=15.0, accuracy_m=500.0))
        self.hear(self.monitor.update(fix))
        self.check()
        if self.jumped_from_m is not None and abs(self.offset_m - self.jumped_from_m) < PLAIN_JUMP_M / 2:
            self.jumped_from_m = None
        assert self.jumped_from_m is None or self.status.cause == "alarm", "an offset that jumped in was accepted"

    def hear(self, events):
        for kind in (event.kind for event in events if event.kind != "warning"):
            cause = "none" if kind == "recovered" else kind
            assert cause != self.told, "told twice"
            assert self.told != "alarm" or cause == "none", "an alarm gave way to something milder"
            self.told = cause

    def check(self):
        before, status = self.status, self.monitor.status()
        self.status = status
        assert status.cause == self.told, "the events and the mode disagree"
        assert all(math.isfinite(value) for value in status if isinstance(value, float))
        assert status.mode is not Mode.NORMAL or status.statistic <= 1, "a test failed and GPS is still believed"
        assert status.cause == "none" or self.lied or self.troubled, "an emergency without a cause"
        assert status.cause in REFUSED or not status.needs_operator
        if not self.lied and status.lat_deg is not None:
            assert self.flight.error_m(status) < 2 * status.error_bound_m
        if before.cause in REFUSED and status.cause in REFUSED:
            # Between two steps of the filter the bound is extrapolated, which the step may then correct a little.
            assert status.error_bound_m >= 0.99 * self.widest_m, "the bound shrank without GPS"
            assert status.escape_time_s <= before.escape_time_s, "the escape time grew without GPS"
        self.widest_m = max(self.widest_m, status.error_bound_m) if status.cause in REFUSED else 0
        if self.twin:
            assert (self.twin.status(), self.twin.ratios()) == (status, self.monitor.ratios()), "a twin diverged"
        self.check_the_blind_shadow(before, status)
        self.check_the_modest_shadow(before, status)

    def check_the_blind_shadow(self, before, status):
        """It gets no fix for as long as the monitor refuses them."""
        if status.cause != before.cause or not self.blind:
            self.blind = copy.copy(self.monitor) if status.cause in REFUSED else None
        else:
            assert estimate(self.blind.status()) == estimate(status), "a refused fix changed the estimate"

    def check_the_modest_shadow(self, before, status):
        """Its receiver claims to be poor. That widens the bound, and with it where GPS may return, but no test."""
        if before.cause in REFUSED or self.monitor.ratios()["return"]:  # The fix that ends a silence may reveal it.
            if status.cause not in REFUSED:
                self.modest = copy.copy(self.monitor)
            return
        assert self.modest.status().cause == status.cause
        assert self.modest.ratios() == self.monitor.ratios(), "what the receiver says of itself changed a test"
        assert self.modest.status().error_bound_m >= status.error_bound_m


@pytest.mark.parametrize("name", FLIGHTS)
def test_no_order_of_attacks_outages_and_restarts_breaks_the_rules_of_trust(name):
    quick = settings(max_examples=12, stateful_step_count=STEPS, phases=[Phase.generate])  # Shrinking takes minutes.
    run_state_machine_as_test(lambda: TrustMachine(name), settings=quick)
