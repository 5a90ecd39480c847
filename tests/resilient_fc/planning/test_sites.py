from resilient_fc.planning.sites import LandingSite, best_site, way_back
from tests.resilient_fc.planning.situations import HOVER, LIMITS

NORTH, SOUTH = LandingSite("north", (60, 0)), LandingSite("south", (-50, 0))


def choose(situation, *sites):
    plan = best_site(situation, sites, clearance_m=5)
    return plan and plan.name


def test_the_nearer_site_is_chosen_from_a_hover():
    assert choose(HOVER, NORTH, SOUTH) == "south"


def test_momentum_and_wind_can_make_the_further_site_the_sooner():
    assert choose(HOVER._replace(velocity=(8, 0)), NORTH, SOUTH) == "north"
    assert choose(HOVER._replace(wind=(12, 0)), NORTH, SOUTH) == "north"


def test_the_descent_counts_against_the_escape_time():
    assert choose(HOVER._replace(escape_time_s=25), SOUTH) == "south"
    assert choose(HOVER._replace(escape_time_s=25, height_m=35), SOUTH) is None


def test_descending_on_the_approach_brings_a_site_within_reach():
    short = HOVER._replace(escape_time_s=19)
    assert choose(short, SOUTH) == "south"
    assert choose(short._replace(limits=LIMITS._replace(approach_slope=1e9)), SOUTH) is None


def test_higher_ground_shortens_the_descent_but_must_be_cleared():
    roof = LandingSite("roof", (60, 0), elevation_m=20)
    assert choose(HOVER._replace(height_m=30), roof, SOUTH) == "roof"
    assert choose(HOVER._replace(height_m=22), roof, SOUTH) == "south"


def test_no_sites_give_no_plan():
    assert choose(HOVER) is None


def test_the_way_back_minds_the_battery_and_the_wind_but_not_the_escape_time():
    late = HOVER._replace(escape_time_s=0)
    assert way_back(late, [NORTH, SOUTH]).name == "south"
    assert way_back(late._replace(wind=(16, 0)), [NORTH, SOUTH]).name == "north"
    assert way_back(late._replace(wind=(16, 0)), [SOUTH]) is None
    assert way_back(late._replace(endurance_s=15), [NORTH, SOUTH]) is None
