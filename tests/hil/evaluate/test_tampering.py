import dataclasses
import math
import random

import numpy as np
import pytest

from hil import batch
from hil.attacks import KINDS, Attack, Spoofer
from hil.evaluate.tampering import Reports, tamper
from resilient_fc.geodesy import to_lat_lon, to_north_east
from resilient_fc.samples import GpsSample


def circling(origin):
    """With uneven times, and reports that lack a fix or a velocity."""
    chance, t = random.Random(1), 0.0
    for _ in range(200):
        t += chance.uniform(0.1, 0.4)
        north, east = math.cos(t / 5), math.sin(t / 5)
        velocity_mps = (-8 * east, 8 * north) if chance.random() < 0.9 else (None, None)
        position = to_lat_lon(*origin, 40 * north, 40 * east)
        yield GpsSample(t, chance.random() < 0.9, *position, 400 + t, *velocity_mps, chance.randrange(6, 20))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("start_s", "duration_s"), [(0, None), (20, None), (20, 15), (99, None)])
def test_all_reports_at_once_are_what_the_spoofer_makes_of_them_one_by_one(kind, start_s, duration_s):
    fixes = list(circling((47.0, 8.0)))
    plain = Attack(kind=kind, start_s=start_s, duration_s=duration_s, bearing_deg=200)
    for attack in plain, dataclasses.replace(plain, matching_velocity=True, circle_radius_m=30):
        honest = Reports.of(batch.pack(fixes))
        expected = batch.pack(map(Spoofer(attack).apply, fixes))
        np.testing.assert_allclose(tamper(honest, attack).rows, expected, rtol=0, atol=1e-12)
        np.testing.assert_array_equal(honest.rows, batch.pack(fixes))


def test_offsets_and_distances_cross_the_date_line():
    fixes = [fix for fix in circling((-17.0, 179.9995)) if fix.has_fix]
    honest = Reports.of(batch.pack(fixes))
    false_deg = tamper(honest, Attack(kind="jump", distance_m=300, bearing_deg=90)).position_deg
    assert (false_deg[:, 1] < 0).all()
    assert to_north_east(fixes[0].lat_deg, fixes[0].lon_deg, *false_deg[0]) == pytest.approx((0, 300), abs=1e-6)
    assert honest.apart_m(*false_deg.T) == pytest.approx(300)
