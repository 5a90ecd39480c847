"""Locates a spoofer of constant power from the signal strength along the track.

A reading is taken to be `power - 20 log10(distance) + noise` in dB, from a transmitter at the height of the take-off
point. The power and the size of the noise are unknown and are integrated out. The posterior is kept on a grid,
because a straight track leaves two mirror images that no single Gaussian describes.
"""

import math
from typing import NamedTuple

from resilient_fc.planning.motion import Point

_CELLS_PER_RADIUS = 14
_PRIOR_NOISE_DB = 2.0
_PRIOR_READINGS = 6
"""The noise is believed to be `_PRIOR_NOISE_DB` as firmly as if this many readings had shown it."""
_SPACING_M = 4.0
"""Readings closer together share their multipath error, so they would be counted twice."""
_NEGLIGIBLE = 1e-5


class Belief(NamedTuple):
    """Where the spoofer may be. What the probabilities lack of 1 was spread too thinly to list."""

    cells: list[tuple[Point, float]]
    cell_m: float

    def mean(self) -> Point:
        total = sum(weight for _, weight in self.cells)
        north, east = (sum(cell[axis] * weight for cell, weight in self.cells) / total for axis in (0, 1))
        return north, east

    def radius_m(self, probability: float) -> float:
        """The radius around the mean that holds the spoofer with this probability."""
        mean, held, distance_m = self.mean(), 0.0, 0.0
        for distance_m, weight in sorted((math.dist(mean, cell), weight) for cell, weight in self.cells):  # noqa: B007
            held += weight
            if held >= probability:
                break
        return distance_m + self.cell_m


class SpooferLocator:
    """The spoofer took effect at `centre`, so it is sought within its reach, `reach_m`, of there."""

    def __init__(self, centre: Point, reach_m: float) -> None:
        self._cell_m = reach_m / _CELLS_PER_RADIUS
        steps = range(-_CELLS_PER_RADIUS, _CELLS_PER_RADIUS + 1)
        self._cells = [
            (centre[0] + north * self._cell_m, centre[1] + east * self._cell_m)
            for north in steps
            for east in steps
            if math.hypot(north, east) <= _CELLS_PER_RADIUS + 0.5
        ]
        self._power_sums = [0.0] * len(self._cells)
        self._power_square_sums = [0.0] * len(self._cells)
        self._last_position: Point | None = None
        self.readings = 0

    def add(self, position: Point, height_m: float, strength_db: float) -> None:
        if self._last_position is not None and math.dist(position, self._last_position) < _SPACING_M:
            return
        self._last_position = position
        self.readings += 1
        floor_m2 = height_m**2 + self._cell_m**2 / 6
        for index, cell in enumerate(self._cells):
            power_db = strength_db + 10 * math.log10(math.dist(position, cell) ** 2 + floor_m2)
            self._power_sums[index] += power_db
            self._power_square_sums[index] += power_db**2

    def belief(self) -> Belief:
        """A cell is likely when every reading implies the same power from there."""
        count = max(self.readings, 1)
        scatters = [
            _PRIOR_READINGS * _PRIOR_NOISE_DB**2 + squares - total**2 / count
            for total, squares in zip(self._power_sums, self._power_square_sums, strict=True)
        ]
        least = min(scatters)
        weights = [(least / scatter) ** ((_PRIOR_READINGS + count - 1) / 2) for scatter in scatters]
        total = sum(weights)
        cells = [(cell, w / total) for cell, w in zip(self._cells, weights, strict=True) if w > _NEGLIGIBLE * total]
        return Belief(cells, self._cell_m)
