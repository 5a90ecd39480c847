"""MonitorConfig, and through it the checks of settings.py."""

import math

import pytest

from resilient_fc import InputError, Monitor, MonitorConfig


@pytest.mark.parametrize("value", [0, 100_001, math.nan, math.inf, 10**400, True, "50", None])
def test_a_bad_number_is_refused_with_its_range_and_unit(value):
    with pytest.raises(InputError, match=r"tolerance_m must be a number from 0\.1 to 100000 m, not"):
        MonitorConfig(tolerance_m=value)


def test_a_bad_word_is_refused_with_the_choices():
    with pytest.raises(InputError, match="rules must be one of flight, paper, not 'Papers'"):
        MonitorConfig(rules="Papers")


@pytest.mark.parametrize("name", ["launch_lat_deg", "launch_lon_deg"])
def test_half_a_launch_position_is_refused(name):
    with pytest.raises(InputError, match="together"):
        MonitorConfig(**{name: 0.0})


@pytest.mark.parametrize("precision", ["double", "float"])
@pytest.mark.parametrize(("tolerance_m", "sign", "radius_m"), [(0.1, -1, 10), (100_000, 1, 1_000_000)])
def test_the_core_takes_whatever_the_settings_allow(tolerance_m, sign, radius_m, precision):
    launch = {"launch_lat_deg": sign * 90, "launch_lon_deg": sign * 180, "launch_radius_m": radius_m}
    assert Monitor(MonitorConfig(tolerance_m=tolerance_m, **launch), precision).status().lat_deg is None


def test_a_choice_is_read_in_any_letter_case():
    assert MonitorConfig(rules="Paper", gps_return="STRICT") == MonitorConfig(rules="paper", gps_return="strict")
    assert MonitorConfig(rules="\uff30aper ").rules == "paper"
