"""How well a log's data serves the monitor."""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

from resilient_fc import _native
from resilient_fc.rows import ROW_KINDS, VEHICLE_KINDS, row_of
from resilient_fc.samples import (
    FIX_TYPES,
    AttitudeSample,
    BaroSample,
    FlowSample,
    GpsSample,
    ImuSample,
    OdometrySample,
    RangeSample,
    Sample,
    SecondGpsSample,
)

FAST_IMU_HZ = 20.0
"""A little under the 25 Hz that the monitor wants, to allow for lost samples."""
_GAP_S = 2.5  # longer than the period of the slowest telemetry
_USUAL = {ImuSample: "IMU", AttitudeSample: "attitude", GpsSample: "GPS", BaroSample: "barometer"}
_OPTIONAL = {SecondGpsSample: "GPS 2", FlowSample: "flow", RangeSample: "range", OdometrySample: "odometry"}
_NAMES = _USUAL | _OPTIONAL
_NEEDED = {
    "tlog": ("RAW_IMU, SCALED_IMU or HIGHRES_IMU", "ATTITUDE", "GPS_RAW_INT"),
    "dataflash": ("IMU: see LOG_BITMASK", "ATT: see LOG_BITMASK", "GPS"),
    "ulog": ("sensor_combined", "vehicle_attitude", "vehicle_gps_position, sensor_gps, vehicle_gnss or sensor_gnss"),
}

_ffi, _lib = _native.load("double")


class _Stream(NamedTuple):
    samples: int
    steps: int
    span_s: float
    gaps: int
    longest_gap_s: float


def new_counts() -> _native.Struct:
    """An empty `rfc_quality`."""
    return _ffi.new("rfc_quality *", {"gap_s": _GAP_S})


class Quality:
    def __init__(self, counts: _native.Struct) -> None:
        self.fixes: int = counts.fixes
        """Of both receivers."""
        commonest = max(range(len(VEHICLE_KINDS)), key=lambda kind: (counts.kinds[kind], -counts.kind_first_at[kind]))
        self.vehicle: str = VEHICLE_KINDS[commonest]
        streams = ((kind, counts.streams[ROW_KINDS.index(kind)]) for kind in _NAMES)
        self._streams = {kind: _Stream(s.count, s.steps, s.span_s, s.gaps, s.longest_gap_s) for kind, s in streams}

    @classmethod
    def of(cls, samples: Iterable[Sample]) -> "Quality":
        counts, packed = new_counts(), map(row_of, samples)
        while some := list(itertools.islice(packed, 1024)):
            rows = _ffi.from_buffer("rfc_row[]", b"".join(some))
            _lib.rfc_quality_count(counts, rows, len(rows))
        return cls(counts)

    def rates_hz(self) -> dict[str, float]:
        """Gaps are left out. A usual stream that is absent has the rate 0, and an optional one is not listed."""
        listed = ((kind, s) for kind, s in self._streams.items() if s.samples or kind in _USUAL)
        return {_NAMES[kind]: s.steps / s.span_s if s.steps else 0.0 for kind, s in listed}

    def missing(self, format: str) -> list[str]:
        """What the monitor cannot do without, with the messages that carry it."""
        imu, attitude, gps = _NEEDED[format.partition("-")[0]]
        has_reports = any(self._streams[kind].samples for kind in FIX_TYPES)
        needs = (
            (self._streams[ImuSample].samples, f"IMU data ({imu})"),
            (self._streams[AttitudeSample].samples, f"attitude ({attitude})"),
            (self.fixes, "a 3D GPS fix (the receiver never had one)" if has_reports else f"raw GPS ({gps})"),
        )
        return [what for present, what in needs if not present]

    def notes(self) -> list[str]:
        notes = []
        if (imu_hz := self.rates_hz()["IMU"]) < FAST_IMU_HZ:
            notes.append(f"the IMU rate is only {imu_hz:.1f} Hz: small or slow attacks go unseen for longer")
        if not self._streams[BaroSample].samples:
            notes.append("there is no barometer data, so GPS altitude is not checked")
        for kind in (ImuSample, *FIX_TYPES):
            if gaps := self._streams[kind].gaps:
                longest = f"{self._streams[kind].longest_gap_s:.1f} s"
                what = (
                    f"{gaps} gaps while armed, the longest {longest}" if gaps > 1 else f"a gap of {longest} while armed"
                )
                notes.append(f"the {_NAMES[kind]} data has {what}")
        return notes
