"""Every transition of the mode, and the event that tells it."""

import pytest

from .core import c

STATES = ["WAITING", "TRUSTED", "UNCHECKED", "LOST", "ALARMED"]
AFTER = {
    "GPS_SOUND": ["TRUSTED", "TRUSTED", "UNCHECKED", "TRUSTED", "TRUSTED"],
    "GPS_FAILED": ["ALARMED"] * 5,
    "GPS_SILENT": ["WAITING", "LOST", "LOST", "LOST", "ALARMED"],
    "IMU_SILENT": ["WAITING", "UNCHECKED", "UNCHECKED", "LOST", "ALARMED"],
    "IMU_HEARD": ["WAITING", "TRUSTED", "TRUSTED", "LOST", "ALARMED"],
    "POWERED_DOWN": ["WAITING", "WAITING", "WAITING", "LOST", "ALARMED"],
}
TOLD = {"TRUSTED": "RECOVERED", "UNCHECKED": "IMU_LOST", "LOST": "GPS_LOST", "ALARMED": "ALARM"}


@pytest.mark.parametrize("finding", AFTER)
def test_only_sound_gps_ends_a_refusal_and_every_change_in_flight_is_told(finding):
    for before, after in zip(STATES, AFTER[finding], strict=True):
        machine = c.new("rfc_machine", state=getattr(c, before))
        events = c.rfc_machine_take(machine, getattr(c, finding), c.RFC_TEST_DRIFT)
        silent = after in (before, "WAITING") or (before, after) == ("WAITING", "TRUSTED")
        assert (machine.state, events) == (getattr(c, after), 0 if silent else getattr(c, f"RFC_EVENT_{TOLD[after]}"))
        assert (machine.test == c.RFC_TEST_DRIFT) == (after == "ALARMED" != before)
