"""Which optional sensors are heard, which will count, and what each adds. None of this fails a check."""

import math
from collections.abc import Iterator

from firmware_bridge.check.rehearsal import Rehearsal
from firmware_bridge.check.survey import Survey
from firmware_bridge.config import Config
from firmware_bridge.daemon.places import daemons_calibration
from firmware_bridge.responses.findings import Finding
from resilient_fc.errors import InputError
from resilient_fc.geodesy import to_north_east
from resilient_fc.samples import FlowSample, GpsSample, OdometrySample, RangeSample, SecondGpsSample
from resilient_fc.text import hertz

_USUAL_HEIGHT_M = 10.0
"""Where no flight is planned."""
_REHEARSED_HEIGHTS_M = (2.0, 120.0)
_FASTEST_REHEARSED_MPS = 15.0
_NAMES = {"flow": "optical flow", "odometry": "odometry"}


class Sensors:
    def __init__(self, survey: Survey, config: Config, height_m: float | None, speed_mps: float) -> None:
        """`height_m` is the greatest of the planned flight, if there is one. A response flies at `speed_mps`."""
        self._survey, self._config, self._height_m = survey, config, height_m
        self._is_too_high = bool(survey.range_limit_m and height_m and height_m > survey.range_limit_m)
        low_m, high_m = _REHEARSED_HEIGHTS_M
        self._rehearsal = Rehearsal(
            min(max(_USUAL_HEIGHT_M if height_m is None else height_m, low_m), high_m),
            min(speed_mps, _FASTEST_REHEARSED_MPS),
            survey.rate_hz(FlowSample),
            0.0 if self._is_too_high else survey.rate_hz(RangeSample),
            survey.rate_hz(OdometrySample),
        )
        is_rehearsed = survey.multicopter and (self._rehearsal.flow_hz or self._rehearsal.odometry_hz)
        self._escape_times_s = self._rehearsal.escape_times_s(config.monitor.tolerance_m) if is_rehearsed else {}
        self._is_tracking = bool((pose := survey.latest(OdometrySample)) and pose.tracking)
        if not self._is_tracking:
            self._escape_times_s.pop("odometry", None)

    @property
    def best(self) -> tuple[str, float] | None:
        """The sensor that is expected to give the longest escape time, by name, with that time."""
        aids = [(name, self._escape_times_s[sensor]) for sensor, name in _NAMES.items() if self._added_s(sensor) > 0]
        return max(aids, key=lambda aid: aid[1], default=None)

    def findings(self) -> Iterator[Finding]:
        reviews = (
            (SecondGpsSample, "GPS 2", self._second_receiver),
            (FlowSample, "optical flow", self._flow),
            (RangeSample, "rangefinder", self._rangefinder),
            (OdometrySample, "odometry", self._odometry),
        )
        for kind, subject, review in reviews:
            if rate_hz := self._survey.rate_hz(kind):
                yield from review(subject, hertz(rate_hz))
        if unheard := [subject for kind, subject, _ in reviews if not self._survey.rate_hz(kind)]:
            is_moot = self._rehearsal.flow_hz or self._rehearsal.odometry_hz or not self._survey.multicopter
            remedy = "" if is_moot else "optional: flow or odometry catches slow drifts, and lengthens the escape time"
            yield Finding("note", "not heard", ", ".join(unheard), remedy)

    def _added_s(self, sensor: str) -> int:
        return round(self._escape_times_s.get(sensor, 0.0) - self._escape_times_s.get("imu", 0.0))

    def _second_receiver(self, subject: str, rate: str) -> Iterator[Finding]:
        first, second = self._survey.latest(GpsSample), self._survey.latest(SecondGpsSample)
        if not (second and second.has_fix):
            yield Finding("warn", subject, f"{rate}, no 3D fix: it does not count", "wait, or check its antenna")
        elif not (first and first.has_fix):
            yield Finding("warn", subject, f"{rate}, the only one with a fix", "wait, or check the antenna of GPS 1")
        else:
            apart_m = math.hypot(*to_north_east(first.lat_deg, first.lon_deg, second.lat_deg, second.lon_deg))
            detail = f"{rate}, {apart_m:.0f} m from GPS 1"
            if any(s.health == "disagrees" for name, s in self._survey.monitor.sensors().items() if "gps" in name):
                yield Finding("warn", subject, f"{detail}: they disagree", "find out which is false before take-off")
            else:
                yield Finding("ok", subject, f"{detail}: covers a fault of one receiver, adds no escape time")

    def _flow(self, subject: str, rate: str) -> Iterator[Finding]:
        yield self._expectation("flow", subject, rate)
        if (flow := self._survey.latest(FlowSample)) and not flow.quality:
            remedy = "hold the vehicle 1 m over a patterned floor, and check again"
            yield Finding("note", subject, "sees nothing here, as is usual on the ground", remedy)
        if not self._survey.rate_hz(RangeSample):
            detail = "no rangefinder: it is scaled by barometric height, which slopes and roofs upset"
            yield Finding("warn", subject, detail, "fit a rangefinder that looks down")

    def _rangefinder(self, subject: str, rate: str) -> Iterator[Finding]:
        limit_m = self._survey.range_limit_m
        detail = f"{rate}, reaches {limit_m:g} m" if limit_m else rate
        if not self._rehearsal.flow_hz:
            yield Finding("note", subject, f"{detail}: adds nothing without optical flow")
        elif self._is_too_high:
            remedy = f"fly below {limit_m:g} m; above it, flow is scaled by barometric height"
            yield Finding("warn", subject, f"{detail}, but the flight goes up to {self._height_m:.0f} m", remedy)
        else:
            yield Finding("ok", subject, f"{detail}: scales the flow")

    def _odometry(self, subject: str, rate: str) -> Iterator[Finding]:
        if self._is_tracking:
            yield self._expectation("odometry", subject, rate)
        else:
            yield Finding("warn", subject, f"{rate}, not tracking: it does not count", "give it light and a view")
        camera = self._survey.camera
        if self._config.response.action == "report" or not (camera and camera.holds_input):
            return
        remedy = "send it to the daemon only; on PX4 also set camera_reaches_autopilot = false under [response]"
        if camera.is_turned:
            detail = "it goes to the autopilot, and its x is not north: a response would land adrift"
            yield Finding("warn", subject, detail, f"align it with north, or {remedy}")
        else:
            yield Finding("note", subject, "it goes to the autopilot: a response flies on it, and feeds nothing")

    def _expectation(self, sensor: str, subject: str, rate: str) -> Finding:
        if not self._survey.multicopter:
            return Finding("ok", subject, f"{rate}: counts once proven in the air")
        if sensor not in self._escape_times_s:
            return Finding("warn", subject, f"{rate}: did not come to count in a simulated flight", "raise its rate")
        gain = f"adds {added_s} s of escape time" if (added_s := self._added_s(sensor)) > 0 else "adds no escape time"
        basis = f"simulated without faults, {self._rehearsal.height_m:.0f} m up at {self._rehearsal.speed_mps:g} m/s"
        return Finding("ok", subject, f"{rate}: counts once proven in the air; {gain} ({basis})")


def review_calibration(survey: Survey, config: Config, link: str) -> Finding:
    remedy = "the daemon learns one in flight, and `resilient-fc calibrate` from logs"
    try:
        path, stored = daemons_calibration(config.daemon, link)
    except InputError as error:
        return Finding("warn", "calibration", str(error), f"the daemon will start without it; {remedy}")
    if stored is None:
        return Finding("note", "calibration", f"none at {path}", remedy)
    found, kind = survey.telemetry.autopilot, survey.telemetry.vehicle.sample(0.0).kind
    if misfit := stored.misfit(found.system if found else None, kind):
        return Finding("warn", "calibration", f"{path} is {misfit}", "name this vehicle's with --calibration")
    return Finding("ok", "calibration", f"{stored.describe()}, in {path}")
