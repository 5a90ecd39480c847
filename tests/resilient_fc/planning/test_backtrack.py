import math

from resilient_fc.planning.backtrack import backtrack
from tests.resilient_fc.planning.situations import HOVER

SOUTH_THEN_EAST = [((-d, 0.0), 10.0) for d in range(0, 60, 3)] + [((-60.0, d), 10.0) for d in range(0, 900, 3)]


def test_it_turns_where_the_track_turned():
    corner, end = backtrack(HOVER._replace(escape_time_s=45), SOUTH_THEN_EAST).waypoints
    assert math.dist(corner, (-60, 0)) <= 3
    assert end[0] == -60
    assert end[1] > 100


def test_it_goes_only_as_far_as_leaves_time_to_land():
    situation = HOVER._replace(escape_time_s=21)
    (end,) = backtrack(situation, SOUTH_THEN_EAST).waypoints
    assert situation.time_to_s(end) <= situation.time_to_fly_s() < situation.time_to_s((end[0] - 3, 0))


def test_it_stops_before_a_stretch_that_was_flown_higher():
    track = [(point, 30.0 if point[0] < -30 else height_m) for point, height_m in SOUTH_THEN_EAST]
    assert backtrack(HOVER, track).waypoints == ((-30, 0),)


def test_there_is_no_way_back_from_a_hover_or_without_time():
    assert backtrack(HOVER, [((1.0, 1.0), 10.0), ((4.0, 1.0), 10.0)]) is None
    assert backtrack(HOVER, []) is None
    assert backtrack(HOVER._replace(escape_time_s=10), SOUTH_THEN_EAST) is None
