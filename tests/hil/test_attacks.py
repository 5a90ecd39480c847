import math

import pytest

from hil.attacks import KINDS, Attack, Spoofer
from resilient_fc.errors import InputError
from resilient_fc.geodesy import to_lat_lon, to_north_east
from resilient_fc.samples import GpsSample

ORIGIN = (47.0, 8.0)
HONEST = [GpsSample(i / 5, True, *to_lat_lon(*ORIGIN, 3.0 * i / 5, 0.0), 400.0, 3.0, 0.0) for i in range(200)]


def attacked(fixes=HONEST, **settings):
    spoofer = Spoofer(Attack(start_s=20, **settings))
    return [spoofer.apply(fix) for fix in fixes]


def offset_at(fixes, t):
    honest, fix = HONEST[round(t * 5)], fixes[round(t * 5)]
    return to_north_east(honest.lat_deg, honest.lon_deg, fix.lat_deg, fix.lon_deg)


@pytest.mark.parametrize("kind", KINDS)
def test_gps_is_honest_before_and_after_and_keeps_its_times(kind):
    fixes = attacked(kind=kind, duration_s=15)
    assert fixes[:100] == HONEST[:100]
    assert fixes[175:] == HONEST[175:]
    assert (fixes[174] == HONEST[174]) == (kind == "none")
    assert [fix.t for fix in fixes] == [fix.t for fix in HONEST]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"kind": "jump", "distance_m": 40, "bearing_deg": 90}, (0, 40)),
        ({"kind": "ramp", "speed_mps": 2, "bearing_deg": 180}, (-18, 0)),
        ({"kind": "drag_off", "acceleration_mps2": 0.5}, (25, 0)),
        ({"kind": "freeze"}, (-30.6, 0)),
        ({"kind": "replay", "delay_s": 4}, (-12, 0)),
        ({"kind": "outage_spoof", "outage_s": 5}, (100, 0)),
    ],
)
def test_offset_after_ten_seconds(settings, expected):
    assert offset_at(attacked(**settings), 30) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("kind", ["ramp", "drag_off", "freeze"])
def test_velocity_stays_honest_or_matches_the_false_track(kind):
    assert all(fix.velocity_north_mps == 3.0 for fix in attacked(kind=kind))
    fixes = attacked(kind=kind, matching_velocity=True, bearing_deg=30)
    for before, fix, after in zip(fixes[101:], fixes[102:], fixes[103:], strict=False):
        north_m, east_m = to_north_east(before.lat_deg, before.lon_deg, after.lat_deg, after.lon_deg)
        assert math.dist((north_m / 0.4, east_m / 0.4), (fix.velocity_north_mps, fix.velocity_east_mps)) < 0.06


def test_outage_has_no_fix_until_the_spoof_begins():
    assert [fix.t for fix in attacked(kind="outage_spoof", outage_s=1) if not fix.has_fix] == [
        20,
        20.2,
        20.4,
        20.6,
        20.8,
    ]
    assert not any(fix.has_fix for fix in attacked(kind="jam")[100:])


@pytest.mark.parametrize("kind", KINDS)
def test_no_attack_invents_a_fix_or_a_velocity(kind):
    lost = [fix._replace(has_fix=False) for fix in HONEST]
    assert not any(fix.has_fix for fix in attacked(lost, kind=kind))
    blind = [fix._replace(velocity_north_mps=None, velocity_east_mps=None) for fix in HONEST]
    assert all(fix.velocity_north_mps is None for fix in attacked(blind, kind=kind, matching_velocity=True))


@pytest.mark.parametrize("settings", [{"kind": "leap"}, {"speed_mps": math.nan}, {"matching_velocity": "no"}])
def test_bad_settings_are_named(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        Attack(**settings)
