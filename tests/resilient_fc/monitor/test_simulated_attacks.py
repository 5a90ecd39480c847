"""Attacks on the built-in vehicle, whose autopilot believes them and flies off. No injected attack shows that."""

import pytest

from .flights import attack, play
from .troubles import held_share, simulated

SPOOFS = {
    "jump": attack("jump", 45),
    "ramp": attack("ramp", 45, speed_mps=2),
    "matching ramp": attack("ramp", 45, speed_mps=5, matching_velocity=True),
}
SEEDS = 1, 2


def flown(route, spoof):
    for seed in SEEDS:
        flight = simulated(route, 80, seed, spoof, wind_mps=5, gust_mps=1.5)
        yield flight, play(flight.samples)


@pytest.mark.parametrize("route", ["hover", "mission"])
def test_the_bound_covers_a_vehicle_that_drifts_off_while_jammed(route):
    """In a hover the drag coefficient has not been learned, so drag cannot tell how fast."""
    for flight, run in flown(route, attack("jam", 45)):
        assert run.kinds == ["gps_lost"]
        assert held_share(flight, run.between(45)) >= 0.98


@pytest.mark.parametrize("route", ["hover", "mission"])
@pytest.mark.parametrize("spoof", SPOOFS.values(), ids=SPOOFS)
def test_a_spoof_is_caught_stays_refused_and_the_bound_holds(route, spoof):
    for flight, run in flown(route, spoof):
        assert run.kinds == ["alarm"]
        assert run.first("alarm").t < (60 if spoof is SPOOFS["ramp"] else 50)
        assert held_share(flight, run.between(run.first("alarm").t + 0.01)) >= 0.98
