"""What `hil.attacks.Spoofer` does to one report after another, done to all the reports of a flight at once."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hil import batch
from hil.attacks import Attack, Spoofer
from resilient_fc.geodesy import _metres_per_degree
from resilient_fc.samples import GpsSample

Vector = NDArray[np.float64]

_T, _HAS_FIX, _LAT, _LON, _ALTITUDE, _NORTH_MPS, _EAST_MPS = (
    1 + GpsSample._fields.index(name)
    for name in ("t", "has_fix", "lat_deg", "lon_deg", "altitude_m", "velocity_north_mps", "velocity_east_mps")
)
_JAMMED = batch.pack([Spoofer(Attack(kind="jam")).apply(GpsSample(0.0, False, 0.0, 0.0))])[0]


class Reports(NamedTuple):
    """Reports of one receiver within one boot, in their order."""

    rows: batch.Rows
    metres_per_degree: Vector
    """North and east, where each honest fix lies."""

    @classmethod
    def of(cls, rows: batch.Rows) -> "Reports":
        scales = [_metres_per_degree(lat_deg) for lat_deg in np.clip(rows[:, _LAT], -90, 90).tolist()]
        return cls(rows, np.array(scales).reshape(-1, 2))

    @property
    def t(self) -> Vector:
        return self.rows[:, _T]

    @property
    def has_fix(self) -> NDArray[np.bool_]:
        return self.rows[:, _HAS_FIX] != 0

    @property
    def position_deg(self) -> Vector:
        return self.rows[:, _LAT : _LON + 1]

    def part(self, which: slice | NDArray[np.intp]) -> "Reports":
        return Reports(self.rows[which], self.metres_per_degree[which])

    def apart_m(self, lat_deg: Vector, lon_deg: Vector) -> Vector:
        north_deg, east_deg = lat_deg - self.rows[:, _LAT], _wrapped(lon_deg - self.rows[:, _LON])
        return np.hypot(north_deg * self.metres_per_degree[:, 0], east_deg * self.metres_per_degree[:, 1])


def _wrapped(lon_deg: Vector) -> Vector:
    return lon_deg - 360 * np.rint(lon_deg / 360)


def tamper(honest: Reports, attack: Attack) -> Reports:
    """Freeze, replay and blind draw on the reports from before the attack, so give those too."""
    t, rows = honest.t, honest.rows.copy()
    active = (t >= attack.start_s) & (t < (math.inf if attack.end_s is None else attack.end_s))
    jammed = active & (t < attack.start_s + {"jam": math.inf, "outage_spoof": attack.outage_s}.get(attack.kind, 0))
    changed = np.flatnonzero(active & ~jammed & honest.has_fix)
    if len(changed) and attack.kind != "none":
        change = {"freeze": _freeze, "replay": _replay, "blind": _broadcast}.get(attack.kind, _shift)
        change(rows, changed, honest, attack)
    rows[jammed, _HAS_FIX:] = _JAMMED[_HAS_FIX:]
    return honest._replace(rows=rows)


def _last_honest(honest: Reports, changed: NDArray[np.intp]) -> int:
    earlier = np.flatnonzero(honest.has_fix[: changed[0]])
    return int(earlier[-1] if len(earlier) else changed[0])


def _broadcast(rows: batch.Rows, changed: NDArray[np.intp], honest: Reports, attack: Attack) -> None:
    position_m, velocity_mps = attack.broadcast(honest.t[changed] - attack.start_s, np.exp)
    origin = _last_honest(honest, changed)
    rows[changed, _LAT] = honest.rows[origin, _LAT] + position_m.real / honest.metres_per_degree[origin, 0]
    rows[changed, _LON] = _wrapped(honest.rows[origin, _LON] + position_m.imag / honest.metres_per_degree[origin, 1])
    rows[changed, _ALTITUDE] = honest.rows[origin, _ALTITUDE]
    known = ~np.isnan(rows[changed, _NORTH_MPS])
    rows[changed[known], _NORTH_MPS], rows[changed[known], _EAST_MPS] = (
        velocity_mps[known].real,
        velocity_mps[known].imag,
    )


def _freeze(rows: batch.Rows, changed: NDArray[np.intp], honest: Reports, attack: Attack) -> None:
    rows[changed, _LAT : _LON + 1] = honest.position_deg[_last_honest(honest, changed)]
    if attack.matching_velocity:
        rows[changed[~np.isnan(rows[changed, _NORTH_MPS])], _NORTH_MPS : _EAST_MPS + 1] = 0


def _replay(rows: batch.Rows, changed: NDArray[np.intp], honest: Reports, attack: Attack) -> None:
    fixes = honest.rows[honest.has_fix]
    times, wanted = fixes[:, _T], honest.t[changed] - attack.delay_s
    after = np.minimum(np.searchsorted(times, wanted), len(times) - 1)
    before = np.maximum(after - 1, 0)
    nearest = np.where(np.abs(times[after] - wanted) <= np.abs(times[before] - wanted), after, before)
    rows[changed, _HAS_FIX:] = fixes[nearest, _HAS_FIX:]


def _shift(rows: batch.Rows, changed: NDArray[np.intp], honest: Reports, attack: Attack) -> None:
    distance_m, speed_mps = attack.along_bearing(honest.t[changed] - attack.start_s, np.minimum)
    north, east = math.cos(math.radians(attack.bearing_deg)), math.sin(math.radians(attack.bearing_deg))
    rows[changed, _LAT] += distance_m * north / honest.metres_per_degree[changed, 0]
    rows[changed, _LON] = _wrapped(rows[changed, _LON] + distance_m * east / honest.metres_per_degree[changed, 1])
    if attack.matching_velocity:
        rows[changed, _NORTH_MPS] += speed_mps * north
        rows[changed, _EAST_MPS] += speed_mps * east
