import pytest

from hil.fly.scenario import load_scenario, shipped_names
from resilient_fc.errors import InputError

VERSION_1 = """
version = 1
description = "Every key of the first release."
[flight]
route = "mission"
height_m = 20
speed_mps = 4
waypoints = [[10, 0], [10, -5.5]]
duration_s = 60
[world]
seed = 3
wind_mps = 4
wind_from_deg = 90
gust_mps = 2
noise = 1.5
lat_deg = -33
lon_deg = 151
altitude_m = 10
[attack]
kind = "ramp"
start_s = 20
duration_s = 10
bearing_deg = 45
distance_m = 5
speed_mps = 3
acceleration_mps2 = 0.1
delay_s = 4
outage_s = 2
matching_velocity = true
[protection]
response = "escape"
sites = [[5, 5]]
tolerance_m = 80
[expect]
alarm_within_s = 5
deviation_m = 20
landing_error_m = 10
bound_held_share = 0.9
pass_share = 0.8
"""


def load(tmp_path, text):
    (tmp_path / "s.toml").write_text(text)
    return load_scenario(str(tmp_path / "s.toml"))


def test_a_version_1_file_still_loads(tmp_path):
    scenario = load(tmp_path, VERSION_1)
    assert scenario.flight.waypoints == ((10, 0), (10, -5.5))
    assert (scenario.attack.kind, scenario.protection.sites, scenario.expect.pass_share) == ("ramp", ((5, 5),), 0.8)


def test_a_scenario_without_an_airframe_flies_a_multicopter(tmp_path):
    plan = load(tmp_path, VERSION_1).flight
    assert (plan.airframe, plan.on_the_wing) == ("multicopter", False)


def test_names_are_read_in_any_case(tmp_path):
    assert load_scenario("Plane-Jump").flight.on_the_wing
    assert load(tmp_path, "[expect.response.Land]\nlanding_error_m = 2").expect.of("land").landing_error_m == 2


def test_hover_and_mission_ship_under_every_attack():
    shipped = {(s.flight.route, s.attack.kind) for s in map(load_scenario, shipped_names())}
    assert shipped >= {(route, kind) for route in ("hover", "mission") for kind in ("jump", "ramp", "jam", "none")}


def test_seeds_vary_wind_and_bearing_repeatably():
    scenario = load_scenario("hover-jump")
    assert scenario.with_seed(0) == scenario
    runs = [scenario.with_seed(seed) for seed in range(1, 30)]
    assert runs[6] == scenario.with_seed(7)
    assert (
        {run.attack.bearing_deg // 90 for run in runs}
        == {run.world.wind_from_deg // 90 for run in runs}
        == {0, 1, 2, 3}
    )
    winds = sorted(run.world.wind_mps for run in runs)
    assert 0 <= winds[0] < 1.5 and 4.5 < winds[-1] <= 6


def test_the_spread_of_the_wind_can_be_narrowed(tmp_path):
    scenario = load(tmp_path, "[world]\nwind_mps = 5\nwind_spread_mps = 1")
    winds = sorted(scenario.with_seed(seed).world.wind_mps for seed in range(30))
    assert 4 <= winds[0] < 4.3 and 5.7 < winds[-1] <= 6


def test_a_response_has_the_common_limits_and_its_own():
    expect = load_scenario("survey-jam-local").expect
    back, land = expect.of("return"), expect.of("land")
    assert (back.alarm_within_s, back.landing_error_m, back.pass_share, back.median_landing_drift_m) == (
        3,
        5,
        0.9,
        None,
    )
    assert (land.alarm_within_s, land.landing_error_m, land.median_landing_drift_m) == (3, None, 25)


def test_each_seed_draws_its_own_moment_for_the_restart():
    scenario = load_scenario("survey-restart")
    restart = scenario.restart
    moments_s = [restart.moment_s(scenario.with_seed(seed).world) for seed in (*range(20), 0)]
    assert len(set(moments_s)) == 20
    assert (
        restart.at_s <= min(moments_s) < restart.at_s + 10
        and restart.latest_s - 10 < max(moments_s) <= restart.latest_s
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("version = 2", "version must be 1"),
        ("[flight]\nhight_m = 5", "did you mean height_m"),
        ("[flight]\nheight_m = 1", "from 3 to 500 m"),
        ('[flight]\nroute = "mission"', "go together"),
        ("[flight]\nwaypoints = [[1, 2]]", "go together"),
        ("[protection]\nsites = [[nan, 0]]", "within 5000 m"),
        ("[protection]\nsites = [[1, 2, 3]]", "must have 2 values"),
        ('[attack]\nkind = "jump"\nstart_s = 500', "never begins"),
        ("[expect]\nalarm_within_s = 2", r"needs an \[attack\]"),
        ("[expect.response.land]\nheight_lost_m = 2", r"needs an \[attack\]"),
        ("[expect.response.retrun]\nlanding_error_m = 2", "must be one of report, land"),
        ("[expect]\nmission_finished = true", "needs route"),
        ("[restart]\nat_s = 9\nlatest_s = 5", "no later"),
        ("[attack]\ntransmitter = [1, 2]", "needs radius_m"),
        ('[attack]\nreceiver = "second"', "needs second_gps"),
        ("[sensors]\nflow = 1", "true or false"),
        ("[sensors]\nodometry = true", "one of none, position"),
        ('[[sensors.faults]]\nsensor = "flow"', "needs that sensor"),
        ('[[sensors.faults]]\nsensor = "range"\nkind = "turned"', "blind, silent, wrong_scale for range"),
        ("[[sensors.faults]]\nramp_s = 5", "need start_s"),
        ("[sensors]\nflow = true\n[[sensors.faults]]\nstart_s = 500", "fault never begins"),
        ("[expect]\nwarning_within_s = 3", "needs a fault"),
        ('[flight]\nairframe = "blimp"', "one of multicopter, plane"),
        ('[flight]\nairframe = "plane"', "a plane cannot hover"),
        ('[flight]\nairframe = "quadplane"\nroute = "aggressive"', "from 10 to 50 m/s for a quadplane"),
        ("[flight]\nspeed_mps = 21", "from 0.5 to 20 m/s"),
        ("[flight]\nturn_home_s = 5", "needs a plane or a VTOL"),
        ("[expect]\nclosest_to_home_m = 300", r"needs an \[attack\]"),
        ("[expect.response.land]\n[expect.response.Land]", "one response twice"),
    ],
)
def test_a_bad_file_names_the_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, text)


@pytest.mark.parametrize(
    ("name", "cause"), [("hover-jmup", "did you mean hover-jump"), ("x", "one of"), ("absent.toml", "No such file")]
)
def test_an_unknown_scenario_says_what_exists(name, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario(name)
