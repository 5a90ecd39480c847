"""Joins the parts: moves the clock, hands each sample on, and reads the status."""

import numpy as np

from resilient_fc.config import MonitorConfig
from resilient_fc.reference.monitor.arithmetic import NEVER_S
from resilient_fc.reference.monitor.attitude import Attitude, rotation_of_euler
from resilient_fc.reference.monitor.detector import Detector
from resilient_fc.reference.monitor.escape import Escape
from resilient_fc.reference.monitor.filter import POSITION, WIND, Filter, Outlook
from resilient_fc.reference.monitor.frame import FOLLOW_BEYOND_M, Place
from resilient_fc.reference.monitor.inertial import Inertial, Motion
from resilient_fc.reference.monitor.receiver import Fix, Receiver
from resilient_fc.reference.monitor.trust import Notice, State, Trust
from resilient_fc.reference.monitor.tuning import Tuning
from resilient_fc.reference.monitor.vehicle import Vehicle
from resilient_fc.reference.monitor.witnesses import Witnesses
from resilient_fc.samples import (
    AcceptGps,
    AirspeedSample,
    AttitudeSample,
    BaroSample,
    GpsSample,
    ImuSample,
    Sample,
    VehicleSample,
)
from resilient_fc.status import Cause, Checkpoint, Mode, Status

LONGEST_STEP_S = 1000.0
CAUSES: dict[State, Cause] = {State.UNCHECKED: "imu_lost", State.LOST: "gps_lost", State.ALARMED: "alarm"}


class ReferenceMonitor:
    """For one boot of the autopilot."""

    def __init__(self, tuning: Tuning, config: MonitorConfig) -> None:
        self.c, self.config, self.paper_rules = tuning, config, config.rules == "paper"
        self.t = 0.0
        self.heard_t: dict[type, float] = {}
        self.notices: set[Notice] = set()
        self.origin = Place(0, 0)
        self.launch: Place | None = None
        if config.launch_lat_deg is not None and config.launch_lon_deg is not None:
            self.launch = Place.nearest(config.launch_lat_deg, config.launch_lon_deg)
        self.receiver = Receiver(latency_s=tuning.LATENCY_PRIOR_S)
        self.attitude, self.inertial, self.vehicle = Attitude(self), Inertial(self), Vehicle(self)
        self.estimate, self.witnesses = Filter(self), Witnesses(self)
        self.detector, self.trust, self.escape = Detector(self), Trust(self), Escape(self)

    def update(self, sample: Sample) -> list[Notice]:
        if isinstance(sample, AcceptGps):
            self._accept_gps()
        else:
            self._pass_time(sample.t)
            earlier_t = self.heard_t.get(type(sample))
            self.heard_t[type(sample)] = sample.t
            self._take(sample, NEVER_S if earlier_t is None else sample.t - earlier_t)
        notices, self.notices = sorted(self.notices), set()
        return notices

    def resume(self, saved: Checkpoint) -> None:
        c, velocity_mps = self.c, complex(saved.velocity_north_mps, saved.velocity_east_mps)
        self._pass_time(saved.t)
        self.inertial.motion = Motion()
        self.origin = Place.nearest(saved.lat_deg, saved.lon_deg)
        variance = (min(saved.error_bound_m, 1e6) / c.BOUND_SPREAD) ** 2
        self.estimate.place(Outlook(0j, velocity_mps, variance, c.RESUMED_VELOCITY_VARIANCE))
        self.receiver.velocity_mps, self.receiver.age_s = velocity_mps, c.LONGEST_SILENCE_S
        self.vehicle.has_flown = saved.alarm
        self.trust.resume(saved.alarm)

    def status(self) -> Status:
        trust, vehicle, escape = self.trust, self.vehicle, self.escape
        flying = vehicle.airborne, vehicle.airborne_s
        if trust.waiting:
            return Status(self.t, Mode.INITIALIZING, "none", None, None, 0, 0, 0, 0, 0, 0, 0, 0, False, *flying)
        now = self.estimate.now()
        wind_mps = self.estimate.x[WIND] / self.estimate.drag if vehicle.aided else 0j
        bound_m = max(escape.bound_m, escape.radius_m(now.position_variance))
        counted_s = self.c.SLOWEST_COUNTDOWN * self.inertial.motion.elapsed_s if escape.counting else 0
        return Status(
            self.t,
            Mode.NORMAL if trust.trusted else Mode.EMERGENCY,
            CAUSES.get(trust.state, "none"),
            *self.origin.moved(now.position_m),
            now.velocity_mps.real,
            now.velocity_mps.imag,
            wind_mps.real,
            wind_mps.imag,
            self.detector.statistic,
            bound_m,
            max(escape.time_s - counted_s, 0) if bound_m < self.config.tolerance_m else 0,
            self.receiver.offset_m,
            trust.needs_operator,
            *flying,
        )

    def follow_with_frame(self) -> None:
        """Keeps the origin near the vehicle."""
        if abs(self.estimate.x[POSITION]) >= FOLLOW_BEYOND_M:
            old, self.origin = self.origin, self.origin.moved(self.estimate.x[POSITION])
            self.receiver.position_m = self.origin.metres_to(old.moved(self.receiver.position_m))
            for each in self.estimate, *self.witnesses.filters:
                each.x[POSITION] -= old.metres_to(self.origin)

    def _pass_time(self, t: float) -> None:
        if t <= self.t:
            return
        self.vehicle.airborne_s += (t - self.t) * self.vehicle.airborne
        step_s, self.t = min(t - self.t, LONGEST_STEP_S), t
        self.receiver.age_s += step_s
        self.vehicle.baro_age_s += step_s
        self.inertial.pass_time(step_s)
        self.trust.pass_time(step_s)

    def _take(self, sample: Sample, step_s: float) -> None:
        c = self.c
        match sample:
            case ImuSample():
                self.inertial.note_interval(step_s)
                self.attitude.turn(np.array(sample[4:]), step_s)
                if AttitudeSample in self.heard_t:
                    self.inertial.sense(np.array(sample[1:4]), step_s)
                self._step_one_filter(c.FILTER_STEP_S)
            case AttitudeSample(t, roll, pitch, yaw):
                age_s = self.heard_t.get(ImuSample, 0) - t
                self.attitude.follow(rotation_of_euler(roll, pitch, yaw), age_s, min(step_s, c.HOLD_S))
                self.inertial.lean()
                self._step_one_filter(c.HOLD_S)
            case GpsSample():
                if self.inertial.motion.elapsed_s >= c.HOLD_S:
                    self.inertial.motion.drag_samples = 0  # They are stale.
                    self._step_estimate()
                self._take_gps(sample)
            case BaroSample(_, altitude_m):
                self._step_one_filter(c.HOLD_S)
                self.vehicle.baro(altitude_m)
            case AirspeedSample(_, airspeed_mps):
                self._step_one_filter(c.HOLD_S)
                self.vehicle.airspeed_mps = airspeed_mps
            case VehicleSample(_, kind, armed, airborne):
                self._step_one_filter(c.HOLD_S)
                self.vehicle.armed, self.vehicle.said_airborne = armed, airborne
                if kind != self.vehicle.kind:
                    self.vehicle.kind = kind
                    self.estimate.forget_airframe()
                    self.witnesses.renew_all()
                self.vehicle.review()

    def _step_one_filter(self, estimate_due_s: float) -> None:
        if self.inertial.motion.elapsed_s >= estimate_due_s:
            self._step_estimate()
        else:
            self.witnesses.step_one()

    def _step_estimate(self) -> None:
        self.attitude.level(self.inertial.motion.elapsed_s)
        self.detector.feel(self.inertial.motion)
        motion = self.inertial.close_step()
        if self.trust.trusted:
            for witness in self.witnesses.filters:
                witness.owed += motion
        if not self.trust.waiting:
            self.estimate.owed += motion
            self.estimate.step(trusts_autopilot=not self.trust.alarmed)
            self.follow_with_frame()
            self.escape.update(motion.elapsed_s)
        self.vehicle.review()

    def _take_gps(self, gps: GpsSample) -> None:
        c, receiver = self.c, self.receiver
        if gps.spoofing_flag and not receiver.flagged:
            self.notices.add(Notice.RECEIVER_FLAG)
        receiver.flagged = gps.spoofing_flag
        usable = gps.has_fix and (gps.hdop or 0) < c.UNUSABLE_HDOP and gps.satellites not in (1, 2, 3)
        if not usable or (self.trust.waiting and self.inertial.age_s > c.HOLD_S):
            return
        place, age_s = Place.nearest(gps.lat_deg, gps.lon_deg), self.t - gps.t
        if self.trust.waiting:
            self.origin = place
        north_mps, east_mps = gps.velocity_north_mps, gps.velocity_east_mps
        reported_mps = None if north_mps is None or east_mps is None else complex(north_mps, east_mps)
        from_launch_m = 0 if self.launch is None or self.vehicle.has_flown else abs(self.launch.metres_to(place))
        fix = Fix(
            position_m=self.origin.metres_to(place),
            velocity_mps=self.estimate.expected(age_s).velocity_mps if reported_mps is None else reported_mps,
            has_velocity=reported_mps is not None,
            altitude_m=gps.altitude_m,
            age_s=age_s,
            interval_s=max(receiver.age_s - age_s, 0.001),
            outside_launch_area=from_launch_m > self.config.launch_radius_m,
        )
        receiver.interval_s = 0.9 * receiver.interval_s + 0.1 * min(fix.interval_s, c.HOLD_S)
        self.trust.judge(fix)
        self.trust.pass_time(0)
        if not self.trust.coasting:
            receiver.accuracy_m = min(c.ACCURACY_TO_BOUND * (gps.accuracy_m or 0), c.MOST_ACCURACY_M)

    def _accept_gps(self) -> None:
        if self.trust.coasting and GpsSample in self.heard_t and self.receiver.age_s <= self.c.SHORTEST_SILENCE_S:
            self.launch = None
            self.trust.adopt()
            self.trust.pass_time(0)
