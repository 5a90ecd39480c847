"""The targets of the responses, on ten seeds. Each scenario holds its limits."""

import os

import pytest

from resilient_fc.cli import main

CASES = [
    *((f"survey-{attack}{reach}", "return") for reach in ("-local", "") for attack in ("jam", "jump", "blind")),
    *((f"survey-{trouble}", "land") for trouble in ("jam", "jump", "restart")),
    *(("survey-outage", response) for response in ("land", "escape", "return")),
    ("hover-jump", "escape"),
]
WITH_SENSORS = [("hover-drift-flow", "land"), ("survey-jam-flow", "return"), ("hover-jump-second-gps", "land")]
"""PX4's simulator has none of them."""
OTHER_AIRFRAMES = [
    *((f"plane-{attack}", "arduplane") for attack in ("jump", "jam", "glitch", "clean")),
    *((name, "arduplane") for name in ("quadplane-jump", "quadplane-clean", "tailsitter-clean")),
    ("helicopter-clean", "helicopter"),
]
"""With the binary that flies each."""
MISSED = {
    ("survey-jam", "return", "ardupilot"): "a median of 74 m",
    ("survey-jam", "return", "px4"): "a median of 83 m",
    ("survey-jam", "return", "built-in"): "a median of 100 m",
    ("survey-jump", "return", "px4"): "a median of 121 m, and 1 crashed",
    ("survey-jump", "return", "built-in"): "a median of 76 m",
    ("survey-blind", "return", "ardupilot"): "a median of 61 m",
    ("survey-blind", "return", "px4"): "a median of 138 m",
    ("survey-blind", "return", "built-in"): "a median of 76 m",
    ("survey-jam", "land", "ardupilot"): "a median of 35 m",
    ("survey-jam", "land", "px4"): "a median of 68 m",
    ("survey-jam", "land", "built-in"): "a median of 55 m",
    ("survey-jump", "land", "ardupilot"): "a median of 49 m",
    ("survey-jump", "land", "px4"): "a median of 52 m",
    ("survey-jump", "land", "built-in"): "a median of 42 m",
    ("survey-restart", "land", "ardupilot"): "a median of 43 m",
    ("survey-restart", "land", "px4"): "a median of 68 m",
    ("survey-restart", "land", "built-in"): "a median of 45 m",
    ("hover-jump", "escape", "ardupilot"): "6 of 10 within 15 m",
    ("hover-jump", "escape", "px4"): "5 of 10 within 15 m",
}
"""Each with its figure. The test of one that is met fails until it is taken out."""


def case(*key):
    mark = pytest.mark.xfail(key in MISSED, reason=f"measured: {MISSED.get(key)}", raises=AssertionError, strict=True)
    return pytest.param(*key, marks=mark)


@pytest.mark.skipif("RESILIENT_FC_TARGETS" not in os.environ, reason="takes long: set RESILIENT_FC_TARGETS=1")
@pytest.mark.parametrize(
    ("scenario", "response", "vehicle"),
    [case(*each, vehicle) for each in CASES for vehicle in ("built-in", "ardupilot", "px4")]
    + [case(*each, vehicle) for each in WITH_SENSORS for vehicle in ("built-in", "ardupilot")]
    + [case(scenario, "return", binary) for scenario, binary in OTHER_AIRFRAMES],
)
def test_the_target_is_met(scenario, response, vehicle):
    variable = f"RESILIENT_FC_{vehicle.upper()}"
    if vehicle != "built-in" and variable not in os.environ:
        pytest.skip(f"{variable} does not name a SITL binary")
    binary = [] if vehicle == "built-in" else ["--px4" if vehicle == "px4" else "--ardupilot", os.environ[variable]]
    status = main(["fly", scenario, "--response", response, "--runs", "10", *binary])
    if status == 2:
        pytest.fail("it could not be flown")
    assert status == 0
