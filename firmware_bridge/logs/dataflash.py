"""Turns the records of an ArduPilot DataFlash log into samples, for Copter and Plane from 3.1 on.

Names changed over the years. Time is `TimeUS` from Copter 3.3, before that `TimeMS`, and absent from some
messages. Further sensors are `IMU2`, `GPS2` and so on up to 4.0, and from then an instance column `I`.
"""

import math
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import NamedTuple

from firmware_bridge.atmosphere import pressure_altitude_m, true_airspeed_mps
from firmware_bridge.logs.choice import Choices
from firmware_bridge.logs.dataflash_vehicle import VehicleNews
from firmware_bridge.logs.layout import Fields, first_of
from firmware_bridge.mavlink import odometry
from firmware_bridge.mavlink.attitude import HoverView
from firmware_bridge.mavlink.choice import Source
from firmware_bridge.mavlink.downward import DOWN, Rangefinders, flow_sample
from firmware_bridge.mavlink.interference import STATES, UBLOX_SPOOFING, Interference
from resilient_fc.errors import InputError
from resilient_fc.samples import (
    FIX_TYPES,
    AirspeedSample,
    AttitudeSample,
    BaroSample,
    GpsSample,
    ImuSample,
    Sample,
    SecondGpsSample,
)

Record = tuple[str, Fields]

_NO_GPS, _FIX_3D = 0, 3
_RANGE_NO_DATA, _RANGE_GOOD = 1, 4  # of RangeFinder::Status
_WORST_SIGNALS = (0, 1)  # in percent; -1 is unknown
_UNKNOWN_HDOP = 99.0  # drivers write 99.99 or 655.35
_MAX_INSTANCE = 15
_FLAG_LASTS_S = 1.5


class _Translator:
    def __init__(self) -> None:
        self.news = VehicleNews()
        self.fix: GpsSample | SecondGpsSample | None = None
        """Held back for the accuracy that the next record may add."""
        self.interference = Interference(_FLAG_LASTS_S)
        self._choices = Choices()
        self._fix_source: Source = (0, 0)
        self._last_fixes: dict[int, tuple[object, ...]] = {0: ()}
        self._rangefinders = Rangefinders()
        self._odometers, self._feed = odometry.Odometers(), odometry.OwnFeed()
        self._rates: dict[int, tuple[float, float, float]] = {}
        self._altitude_m = 0.0
        self._view = HoverView()
        self._view.is_tailsitter = True

    def imu(self, t: float, source: Source, f: Fields) -> Sample | None:
        healthy = f.get("GH", f.get("GyHlt", 1)) and f.get("AH", f.get("AcHlt", 1))
        if self._choices.imu.accept(t, source, bool(healthy)) and healthy:
            return self._felt(ImuSample(t, f["AccX"], f["AccY"], f["AccZ"], f["GyrX"], f["GyrY"], f["GyrZ"]))
        return None

    def raw_gyro(self, t: float, source: Source, f: Fields) -> None:
        self._rates[source[1]] = (f["GyrX"], f["GyrY"], f["GyrZ"])

    def raw_accelerometer(self, t: float, source: Source, f: Fields) -> Sample | None:
        if source[1] in self._rates and self._choices.imu.accept(t, source):
            return self._felt(ImuSample(t, f["AccX"], f["AccY"], f["AccZ"], *self._rates[source[1]]))
        return None

    def _felt(self, sample: ImuSample) -> ImuSample:
        if self.news.is_tailsitter:
            self._view.note_imu(sample)
        return sample

    def attitude(self, t: float, source: Source, f: Fields) -> Sample | None:
        """A tailsitter's ATT shows it as a multicopter while it hovers. AHR2 never does, and so comes first."""
        yaw_deg = (f["Yaw"] + 180.0) % 360.0 - 180.0
        sample = AttitudeSample(t, math.radians(f["Roll"]), math.radians(f["Pitch"]), math.radians(yaw_deg))
        if not self.news.is_tailsitter:
            return sample if self._choices.attitude.accept(t, source) else None
        undone = sample if source[0] else self._view.undo(sample, self.news.is_armed)
        return undone if self._choices.attitude.accept(t, (1 - source[0], source[1])) else None

    def gps(self, t: float, source: Source, f: Fields) -> None:
        receiver, has_fix = source[1], f["Status"] >= _FIX_3D
        is_blend = receiver >= len(FIX_TYPES)  # the autopilot's own mix of the two
        if is_blend or (receiver not in self._last_fixes and f["Status"] == _NO_GPS):
            return
        identity = (f.get("GMS", f.get("TimeMS", 0)), f["Lat"], f["Lng"])
        if has_fix and identity[0] and identity == self._last_fixes.get(receiver):
            return
        self._last_fixes[receiver], self._fix_source = identity, source
        north = east = None
        if math.isfinite(course := math.radians(f.get("GCrs", math.nan))) and "Spd" in f:
            north, east = f["Spd"] * math.cos(course), f["Spd"] * math.sin(course)
        satellites = int(f["NSats"]) if 0 <= f.get("NSats", -1) < 255 else None
        hdop = f["HDop"] if 0 < f.get("HDop", 0) < _UNKNOWN_HDOP else None
        motion = f["Lat"], f["Lng"], f.get("Alt"), north, east
        self.fix = FIX_TYPES[receiver](t, has_fix, *motion, satellites, hdop, None, self.interference.is_spoofed(t))

    def gps_accuracy(self, t: float, source: Source, f: Fields) -> None:
        if self.fix and source == self._fix_source and f["HAcc"] > 0:
            self.fix = self.fix._replace(accuracy_m=f["HAcc"])

    def baro(self, t: float, source: Source, f: Fields) -> Sample | None:
        """From pressure, because the logged altitude is set back to zero on arming."""
        healthy = bool(f.get("Health", f.get("H", 1))) and f["Press"] > 0
        if self._choices.baro.accept(t, source, healthy) and healthy:
            self._altitude_m = pressure_altitude_m(f["Press"])
            return BaroSample(t, self._altitude_m)
        return None

    def baro_of_old_copter(self, t: float, source: Source, f: Fields) -> Sample | None:
        if self._altitude_m or not self._choices.baro.accept(t, source):  # its zero is not that of the pressure
            return None
        return BaroSample(t, f["BarAlt"])

    def airspeed(self, t: float, source: Source, f: Fields) -> Sample | None:
        """A sensor that the autopilot does not use is often not calibrated, or not there at all."""
        trusted = bool(f.get("U", self.news.uses_airspeed) and f.get("H", f.get("Health", 1)))
        if self._choices.airspeed.accept(t, source, trusted) and trusted:
            return AirspeedSample(t, true_airspeed_mps(f["Airspeed"], self._altitude_m))
        return None

    def flow(self, t: float, source: Source, f: Fields) -> Sample | None:
        return flow_sample(t, f["flowX"] - f["bodyX"], f["flowY"] - f["bodyY"], f["Qual"])

    def rangefinder(self, t: float, source: Source, f: Fields) -> Sample | None:
        """Up to 3.6 a record holds two sensors. Before 3.6 it has no status, and before 3.5 all look down."""
        found = None
        for instance, suffix in ((source[1], ""),) if "Dist" in f else ((0, "1"), (1, "2")):
            status = f.get(f"Stat{suffix}", _RANGE_GOOD)
            if f"Dist{suffix}" in f and status > _RANGE_NO_DATA and f.get(f"Orient{suffix}", DOWN) == DOWN:
                valid = status == _RANGE_GOOD and f.get("Quality") not in _WORST_SIGNALS
                limits_m = (0.0, 0.0) if f"Stat{suffix}" in f else self.news.range_limits_m(instance)
                found = self._rangefinders.reading(t, (instance,), f[f"Dist{suffix}"], valid, limits_m) or found
        return found

    def vision_position(self, t: float, source: Source, f: Fields) -> Sample | None:
        angles_rad = [math.radians(first_of(f, name, name[0])) for name in ("Roll", "Pitch", "Yaw")]
        if self._feed.is_pose(t, f["PZ"], angles_rad):
            return None
        return self._vision(t, "pose", odometry.pose((f["PX"], f["PY"]), angles_rad), f)

    def vision_velocity(self, t: float, source: Source, f: Fields) -> Sample | None:
        if self._feed.is_speed(t, f["RTimeUS"] / 1e6):
            return None
        return self._vision(t, "speed", odometry.speed((f["VX"], f["VY"])), f)

    def _vision(self, t: float, part: str, motion: odometry.Motion, f: Fields) -> Sample | None:
        source_t, counter = first_of(f, "RTimeUS", "RemTimeUS") / 1e6, first_of(f, "Rst", "RstCnt")
        return self._odometers.sample(t, (0,), part, motion, source_t, counter, f.get("Q", 0))


class _Message(NamedTuple):
    translate: Callable[[_Translator, float, Source, Fields], Sample | None]
    required: str
    optional: str = ""
    rank: int = 0
    instance: int = 0


def _family(names: str, message: _Message) -> dict[str, _Message]:
    return {name: message._replace(instance=instance) for instance, name in enumerate(names.split())}


_ACCELERATION, _RATE, _ANGLES = "AccX AccY AccZ", "GyrX GyrY GyrZ", "Roll Pitch Yaw"
_RANGES = "Dist Stat Orient Dist1 Stat1 Orient1 Dist2 Stat2 Orient2"
_SENSORS = {
    **_family("IMU IMU2 IMU3", _Message(_Translator.imu, f"{_ACCELERATION} {_RATE}", "GH AH GyHlt AcHlt")),
    **_family("GYR", _Message(_Translator.raw_gyro, _RATE, rank=1)),
    **_family("GYR1 GYR2 GYR3", _Message(_Translator.raw_gyro, _RATE, rank=1)),
    **_family("ACC", _Message(_Translator.raw_accelerometer, _ACCELERATION, rank=1)),
    **_family("ACC1 ACC2 ACC3", _Message(_Translator.raw_accelerometer, _ACCELERATION, rank=1)),
    "ATT": _Message(_Translator.attitude, _ANGLES),
    "AHR2": _Message(_Translator.attitude, _ANGLES, rank=1),
    **_family("GPS GPS2", _Message(_Translator.gps, "Status Lat Lng", "T GMS Alt Spd GCrs NSats HDop")),
    **_family("GPA GPA2", _Message(_Translator.gps_accuracy, "HAcc")),
    **_family("BARO BAR2 BAR3", _Message(_Translator.baro, "Press", "Health H")),
    "CTUN": _Message(_Translator.baro_of_old_copter, "BarAlt", rank=1),
    **_family("ARSP ASP2", _Message(_Translator.airspeed, "Airspeed", "U H Health")),
    "OF": _Message(_Translator.flow, "Qual flowX flowY bodyX bodyY"),
    "RFND": _Message(_Translator.rangefinder, "TimeUS", f"Instance Quality {_RANGES}"),
    "VISP": _Message(_Translator.vision_position, "PX PY PZ", f"{_ANGLES} R P Y RTimeUS RemTimeUS Rst RstCnt Q"),
    "VISV": _Message(_Translator.vision_velocity, "VX VY RTimeUS", "Rst RstCnt Q"),
}
_REQUIRED = {name: message.required.split() for name, message in _SENSORS.items()} | VehicleNews.COLUMNS
_REQUIRED["ILB5"] = ["GSS", "GJS"]  # the flags of an Inertial Labs unit. UBX1.jamInd is a noise level, and no flag
_OPTIONAL = {name: ["I", *message.optional.split()] for name, message in _SENSORS.items()} | VehicleNews.OPTIONAL

COLUMNS = {name: {"TimeUS", "TimeMS", *required, *_OPTIONAL.get(name, ())} for name, required in _REQUIRED.items()}
"""The columns to decode of each message that is used."""
TEXT_COLUMNS = {"Message", "Name"}


def is_readable(name: str, columns: Collection[str]) -> bool:
    return all(column in columns for column in _REQUIRED[name])


def _time_s(name: str, fields: Fields) -> float | None:
    if "TimeUS" in fields:
        return float(fields["TimeUS"] / 1e6)
    # The TimeMS of an old GPS message is the receiver's time of week, which a spoofer controls.
    milliseconds = fields.get("T" if name.startswith("GPS") else "TimeMS")
    return None if milliseconds is None else float(milliseconds / 1e3)


def read_samples(records: Iterable[Record]) -> Iterator[Sample]:
    """Yield samples in the order of the file. A record without a time takes that of the one before."""
    translator = _Translator()
    news = translator.news
    now, has_sensors = None, False
    for name, fields in records:
        if translator.fix and not name.startswith("GPA"):
            yield translator.fix
            translator.fix = None
        message = _SENSORS.get(name)
        if name == "ILB5":
            levels = UBLOX_SPOOFING.get(fields["GSS"]), STATES.get(fields["GJS"])
            yield from translator.interference.states(now, *levels) if now else ()
            continue
        if name == "MSG" and now:
            yield from translator.interference.text(now, fields["Message"])
        if message is None:
            yield from news.take(name, fields, now)
            continue
        has_sensors = True
        if (t := _time_s(name, fields)) is not None:
            now = t
        instance = fields["Instance"] if "Instance" in fields else fields.get("I", message.instance)
        if now is None or not 0 <= instance <= _MAX_INSTANCE:
            continue
        if report := news.report(now):
            yield report
        if sample := message.translate(translator, now, (message.rank, int(instance)), fields):
            yield sample
    if translator.fix:
        yield translator.fix
    if has_sensors and now is None:
        raise InputError("the log lacks the time since boot, which ArduCopter writes from 3.1 on")
