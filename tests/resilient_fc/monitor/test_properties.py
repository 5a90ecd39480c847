"""The monitor as a state machine under arbitrary samples, in any order and with any values."""

import math

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from resilient_fc import (
    AcceptGps,
    AirspeedSample,
    AttitudeSample,
    BaroSample,
    Checkpoint,
    CoreError,
    GpsSample,
    ImuSample,
    Mode,
    Monitor,
    MonitorConfig,
    Reboot,
    VehicleSample,
)

STALE_GPS_S = 4.5
STALE_IMU_S = 6.2
"""A link that fails as a whole is reported once, as lost GPS, so IMU silence may wait up to 1.6 s for that."""
STALE_ATTITUDE_S = STALE_IMU_S + 2.5
"""The gyro stands in for a while."""

NOT_FINITE = [math.nan, math.inf, -math.inf]


def values(limit):
    """Mostly values that the monitor must take, with the very limits among them."""
    taken = st.one_of(st.floats(-limit, limit), st.floats(-1, 1), st.sampled_from([0.0, limit, -limit, 5e-324]))
    return st.one_of(*[taken] * 10, st.floats(), st.sampled_from([*NOT_FINITE, 1e39, -1e308, 1.001 * limit]))


def sizes(limit):
    return st.none() | values(limit).map(abs)


def near(degrees, limit):
    return st.floats(degrees - 1e-3, degrees + 1e-3) | values(limit)


NOW = st.just(0.0)
SENSED = st.one_of(
    st.builds(ImuSample, NOW, *[values(2000)] * 3, *[values(200)] * 3),
    st.builds(AttitudeSample, NOW, *[values(7)] * 3),
    st.builds(
        GpsSample,
        NOW,
        st.sampled_from([True, True, False]),
        near(47.4, 90),
        near(8.5, 180),
        st.none() | values(1e7),
        *[st.none() | values(1000)] * 2,
        st.none() | st.integers(-1, 300),
        sizes(19),
        sizes(1e9),
        st.booleans(),
    ),
    st.builds(BaroSample, NOW, values(1e5)),
    st.builds(AirspeedSample, NOW, values(1000)),
    st.builds(
        VehicleSample,
        NOW,
        st.sampled_from(["multicopter", "fixed_wing", "unknown", "balloon"]),
        st.booleans(),
        st.none() | st.booleans(),
    ),
)
STEPS_S = st.one_of(
    st.sampled_from([0, 1e-6, 0.02, 0.2, 1, 3]),
    st.floats(-6, 6),
    st.sampled_from([-1e3, 60, 1e4, 1e9, 1e13, 1e300, *NOT_FINITE]),
)
STILL = [AttitudeSample(0, 0, 0, 0), ImuSample(0, 0, 0, -9.81, 0, 0, 0), GpsSample(0, True, 47.4, 8.5, 500, 0, 0)]


def state_bytes(monitor):
    return bytes(monitor._ffi.buffer(monitor._state))


def must_be_refused(sample):
    numbers = sample[:1] if type(sample) is GpsSample and not sample.has_fix else sample
    if type(sample) is GpsSample and sample.has_fix and None in sample[5:7]:
        numbers = sample[:5] + sample[7:]
    return sample.t < -1e-6 or any(isinstance(value, float) and not math.isfinite(value) for value in numbers)


class MonitorMachine(RuleBasedStateMachine):
    def __init__(self, precision):
        super().__init__()
        self.precision = precision
        self.heard_s = {}

    @initialize(
        rules=st.sampled_from(["flight", "flight", "paper"]),
        tolerance_m=st.sampled_from([0.1, 50, 1e5]),
        launch=st.sampled_from([(None, None), (None, None), (47.4, 8.5), (-90, 180)]),
        gps_return=st.sampled_from(["motion", "strict"]),
        flying=st.booleans(),
    )
    def start(self, launch, flying, **chosen):
        self.monitor = Monitor(
            MonitorConfig(launch_lat_deg=launch[0], launch_lon_deg=launch[1], **chosen), self.precision
        )
        if flying:
            self.stream([VehicleSample(0, "multicopter", True, True)], True, 0.04, 40)

    @rule(sample=SENSED, step_s=STEPS_S)
    def one_sample(self, sample, step_s):
        self.update(sample._replace(t=self.monitor.status().t + step_s))

    @rule(
        samples=st.lists(SENSED, max_size=4),
        beside_sound_ones=st.booleans(),
        step_s=st.sampled_from([0.004, 0.04, 0.2, 1]),
        count=st.sampled_from([3, 30]),
    )
    def stream(self, samples, beside_sound_ones, step_s, count):
        """Single samples would seldom get past start-up, and never wind the filters up."""
        for _ in range(count):
            t = self.monitor.status().t + step_s
            for sample in samples + STILL * beside_sound_ones:
                self.update(sample._replace(t=t))

    @rule(step_s=st.floats(-10, 10) | st.sampled_from([1e3, 1e8]))
    def advance(self, step_s):
        self.monitor.advance(max(self.monitor.status().t + step_s, 0))

    @rule(step_s=STEPS_S)
    def accept(self, step_s):
        self.update(AcceptGps(self.monitor.status().t + step_s))

    @rule(t=st.floats(0, 100) | st.sampled_from(NOT_FINITE))
    def reboot(self, t):
        self.update(Reboot(t))

    @rule(saved=st.builds(Checkpoint, values(100), near(47.4, 90), near(8.5, 180), *[values(1000)] * 3, st.booleans()))
    def resume(self, saved):
        before = state_bytes(self.monitor)
        try:
            self.monitor.resume(saved)
        except CoreError:
            assert state_bytes(self.monitor) == before
        else:
            self.monitor.advance(self.monitor.status().t)  # Takes the held alarm.

    @rule()
    def restart(self):
        """Whatever state the samples have brought about can be saved and taken up again."""
        if checkpoint := self.monitor.checkpoint():
            restarted = Monitor(self.monitor.config, self.precision)
            restarted.resume(checkpoint)
            assert restarted.status()[:-1] == self.monitor.status()[:-1]  # The last counts earlier boots too.

    def update(self, sample):
        monitor = self.monitor
        before, rejected, cause = state_bytes(monitor), monitor.rejected_samples, monitor.status().cause
        events = monitor.update(sample)
        if (now := monitor.status().cause) not in (cause, "none"):
            assert now in [event.kind for event in events], "an emergency that was not told"
        assert all(math.isfinite(event.t) and event.reason for event in events)
        if type(sample) is not AcceptGps and must_be_refused(sample):
            assert monitor.rejected_samples == rejected + 1
        if monitor.rejected_samples > rejected:
            assert (state_bytes(monitor), events) == (before, ())
        elif type(sample) is Reboot:
            self.heard_s.clear()
        elif state_bytes(monitor) != before and getattr(sample, "has_fix", True):
            # A fix is as old as its stamp. The other kinds may trail the clock, and count from their arrival.
            self.heard_s[type(sample)] = sample.t if type(sample) is GpsSample else monitor.status().t
        self.the_status_is_sound()

    @invariant()
    def the_status_is_sound(self):
        status = self.monitor.status()
        assert all(math.isfinite(value) for value in status if isinstance(value, float))
        assert min(status.statistic, status.error_bound_m, status.escape_time_s, status.gps_offset_m) >= 0
        assert all(0 <= value < math.inf for value in [*self.monitor.ratios().values(), self.monitor.hidden_offset_m()])
        assert status.escape_time_s <= 3600
        assert status.escape_time_s == 0 or status.error_bound_m < self.monitor.config.tolerance_m
        assert (status.mode is Mode.EMERGENCY) == (status.cause != "none")
        assert status.mode is Mode.EMERGENCY or not status.needs_operator
        assert (status.mode is Mode.INITIALIZING) == (status.lat_deg is None)
        assert status.lat_deg is None or (abs(status.lat_deg) <= 90 and abs(status.lon_deg) <= 180)
        if status.mode is Mode.NORMAL:
            assert status.t - self.heard_s[GpsSample] <= STALE_GPS_S, "normal on stale GPS"
            assert status.t - self.heard_s[ImuSample] <= STALE_IMU_S, "normal on a stale IMU"
            assert status.t - self.heard_s[AttitudeSample] <= STALE_ATTITUDE_S, "normal on a stale attitude"


@pytest.mark.parametrize("precision", ["double", "float"])
def test_no_samples_can_break_the_monitor(precision):
    quick = settings(max_examples=60, stateful_step_count=30, phases=[Phase.generate])  # Shrinking takes minutes.
    run_state_machine_as_test(lambda: MonitorMachine(precision), settings=quick)


@pytest.mark.parametrize("sample", STILL, ids=lambda sample: type(sample).__name__)
@pytest.mark.parametrize("t", [19.0, 20.0])
def test_a_sample_that_repeats_or_comes_late_is_ignored_and_not_counted(sample, t):
    monitor = Monitor()
    monitor.update(sample._replace(t=20.0))
    before = state_bytes(monitor)
    assert monitor.update(sample._replace(t=t)) == ()
    assert (state_bytes(monitor), monitor.rejected_samples) == (before, 0)


@pytest.mark.parametrize("t", [-1.0, 1e300, *NOT_FINITE])
def test_advancing_to_an_impossible_time_is_an_error(t):
    with pytest.raises(ValueError, match="not a time since boot"):
        Monitor().advance(t)


def test_what_is_no_sample_is_an_error():
    with pytest.raises(TypeError, match="not a sample"):
        Monitor().update((1.0, 2.0))
