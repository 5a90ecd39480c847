"""Samples packed as the binding's `rfc_row`, so that many cross between Python and C at once."""

import math
import struct
from collections.abc import Iterable, Iterator
from typing import Any

from resilient_fc.samples import (
    AirspeedSample,
    AttitudeSample,
    BaroSample,
    FlowSample,
    GpsSample,
    ImuSample,
    OdometrySample,
    RangeSample,
    Reboot,
    Sample,
    SecondGpsSample,
    VehicleKind,
    VehicleSample,
)

Rows = bytes
"""Whole rows, one after the other."""
Batch = Rows | Sample
"""A piece of a flight: many samples that are packed, or one that is not."""

ROW_KINDS: tuple[type[Sample], ...] = (
    ImuSample,
    AttitudeSample,
    GpsSample,
    BaroSample,
    AirspeedSample,
    VehicleSample,
    Reboot,
    SecondGpsSample,
    FlowSample,
    RangeSample,
    OdometrySample,
)
"""By the number in a row's first column. The operator's word and a receiver's news have no row."""
WIDTH = 12
ROW = struct.Struct(f"{WIDTH}d")

VEHICLE_KINDS: tuple[VehicleKind, ...] = ("unknown", "multicopter", "fixed_wing")
AIRBORNE = (None, False, True)
"""These two by the values of the core's enums."""

_PADDING: dict[type, tuple[int, tuple[int, ...]]] = {
    kind: (index, (0,) * (WIDTH - 1 - len(kind._fields))) for index, kind in enumerate(ROW_KINDS)
}
_MAY_LACK_VALUES = (GpsSample, SecondGpsSample, RangeSample, OdometrySample)
_ENDS = [1 + len(kind._fields) for kind in ROW_KINDS]


def row_of(sample: Sample) -> Rows:
    """Empty for a sample that has none."""
    if type(sample) not in _PADDING:
        return b""
    number, padding = _PADDING[type(sample)]
    values: Iterable[Any] = sample
    if type(sample) is VehicleSample:
        values = sample.t, VEHICLE_KINDS.index(sample.kind), sample.armed, AIRBORNE.index(sample.airborne)
    elif type(sample) in _MAY_LACK_VALUES:
        # NaN stands for None in a row, so a real one becomes infinity, which is refused as it would be.
        values = [math.nan if v is None else math.inf if math.isnan(v) else v for v in values]
    return ROW.pack(number, *values, *padding)


def unpack(batches: Iterable[Batch]) -> Iterator[Sample]:
    for batch in batches:
        if not isinstance(batch, bytes):
            yield batch
            continue
        for row in ROW.iter_unpack(batch):
            number = int(row[0])
            kind, values = ROW_KINDS[number], row[1 : _ENDS[number]]
            if kind is VehicleSample:
                values = row[1], VEHICLE_KINDS[int(row[2])], bool(row[3]), AIRBORNE[int(row[4])]
            elif kind in _MAY_LACK_VALUES:
                values = _restored(kind, values)
            yield tuple.__new__(kind, values)


def _restored(kind: type[Sample], packed: tuple[float, ...]) -> tuple[Any, ...]:
    values: list[Any] = [None if math.isnan(v) else v for v in packed]
    if kind is OdometrySample:
        values[7:] = int(packed[7]), bool(packed[8])
    elif kind is not RangeSample:
        values[1], values[10] = bool(packed[1]), bool(packed[10])
        values[7] = int(packed[7]) if math.isfinite(packed[7]) else values[7]
    return tuple(values)
