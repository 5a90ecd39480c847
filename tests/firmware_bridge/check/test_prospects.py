"""Which responses can work from a planned flight."""

import pytest

from firmware_bridge.check.prospects import Drift, Place, Prospects
from firmware_bridge.responses.settings import ResponseSettings
from resilient_fc.planning.motion import Limits
from resilient_fc.planning.sites import LandingSite

LIMITS = Limits(10, 15, 2.5, 1.5, 0.5, 2, 0.36, 50)
HOME = LandingSite("home", (0, 0))


def findings(action, height_m, distance_m, tolerance_m=50, sites=(HOME,), return_height_m=0, is_certain=True):
    places = [Place((distance_m, 0), height_m)]
    settings = ResponseSettings(action=action)
    limits = LIMITS._replace(return_height_m=return_height_m)
    prospects = Prospects(settings, limits, tolerance_m, Drift.at(200), places, sites)
    return {finding.subject: finding for finding in prospects.findings(is_certain)}


@pytest.mark.parametrize(
    ("action", "height_m", "distance_m", "tolerance_m", "verdict", "best"),
    [
        ("escape", 50, 310, 50, "fail", "return"),
        ("escape", 10, 40, 50, "ok", "escape"),
        ("escape", 10, 160, 50, "warn", "return"),
        ("escape", 10, 160, 100, "ok", "escape"),
        ("escape", 3, 5, 100, "fail", "land"),
        ("return", 50, 200, 50, "ok", "return"),
        ("return", 50, 310, 50, "warn", "return"),
        ("return", 50, 2000, 50, "warn", "return"),
        ("land", 3, 0, 50, "ok", "land"),
        ("land", 120, 310, 50, "warn", "return"),
    ],
)
def test_only_the_chosen_response_is_judged(action, height_m, distance_m, tolerance_m, verdict, best):
    found = findings(action, height_m, distance_m, tolerance_m)
    assert found["best response"].detail == f"--response {best}"
    assert found.pop(action).verdict == verdict
    assert {finding.verdict for finding in found.values()} == {"note"}


def test_a_landing_takes_the_wait_and_the_descent():
    # 12 s of holding, 1 s of lag, 48 m at 1.5 m/s and 2 m at 0.5 m/s
    assert findings("land", 50, 0)["land"].detail.startswith("is down in 49 s")


def test_a_return_from_low_down_climbs_first():
    # 20 s of holding, then 31 s of cruise and 6 s for the ramps and the lag; a climb of 25 m takes 10 s
    assert findings("return", 5, 310)["return"].detail.startswith("arrives in 57 s")
    assert findings("return", 5, 310, return_height_m=30)["return"].detail.startswith("arrives in 67 s")


def test_a_site_near_the_route_counts_unless_it_is_too_high():
    near = LandingSite("field", (900, 0))
    assert findings("escape", 10, 880, 100, (HOME, near))["escape"].verdict == "ok"
    assert findings("escape", 10, 880, 100, (HOME, near._replace(elevation_m=8)))["escape"].verdict == "fail"
    assert findings("return", 10, 880, 50, (HOME, near))["return"].verdict == "ok"


def test_with_nowhere_to_go_only_a_landing_is_left():
    found = findings("return", 50, 310, sites=())
    assert (found["return"].verdict, found["best response"].detail) == ("fail", "--response land")


def test_a_stored_mission_fails_nothing():
    assert findings("escape", 50, 310, is_certain=False)["escape"].verdict == "warn"


def test_a_slow_imu_has_less_time():
    assert Drift.at(10).escape_time_s(50) < Drift.at(50).escape_time_s(50) < Drift.at(50).escape_time_s(100)
