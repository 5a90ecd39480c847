"""Stretches of real flights that the evaluation does not score, and that went wrong with simpler rules."""

import pytest

from firmware_bridge.logs import open_log
from resilient_fc import Mode, Monitor


@pytest.mark.parametrize(
    "name",
    [
        pytest.param("ap321_quad_several_flights.bin", id="manoeuvres of 1 g with an old receiver"),
        pytest.param("plane_seville_2014.tlog", id="a plane carried about while armed"),
        pytest.param("quad_ubc_2018_mission.tlog", id="picked up during a gap in the link"),
    ],
)
def test_a_whole_clean_log_raises_no_alarm_and_is_watched_in_the_air(real_logs, name):
    monitor, kinds, modes = Monitor(), [], []
    for count, sample in enumerate(open_log(real_logs / name)):
        kinds += [event.kind for event in monitor.update(sample)]
        if count % 20 == 0 and (status := monitor.status()).airborne:
            modes.append(status.mode)
    assert "alarm" not in kinds
    assert modes.count(Mode.NORMAL) > 0.9 * len(modes)
