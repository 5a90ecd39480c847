"""What a plane's response may never do, in any order of events."""

import tempfile
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.firmware_bridge.responses.bench import SET_MODE, Bench
from tests.firmware_bridge.responses.planes import REPOSITION, MockPlane

EVENTS = ["alarm", "jam", "recover", "manual", "mission", "land", "take_off", "restart", "lossy", "sound", "no_pitot"]


def happen(bench, event):
    plane = bench.autopilot
    if event in ("alarm", "jam", "recover"):
        bench.cause, bench.has_fix = {"jam": "gps_lost", "recover": "none"}.get(event, event), event != "jam"
    elif event in ("manual", "mission"):
        plane.mode = plane.modes[event]
        bench.run(1)  # The next heartbeat shows it.
    elif event in ("land", "take_off"):
        plane.height_m, plane.armed = (100.0, True) if event == "take_off" else (0.0, False)
        bench.run(1)
    elif event == "restart":
        bench.restart(remembers=True)
    else:
        plane.fault = lambda message: "drop" if event == "lossy" else None
        plane.fuses_airspeed = event != "no_pitot"


@settings(max_examples=40, deadline=None)
@given(
    st.sampled_from(["arduplane", "px4"]),
    st.lists(st.tuples(st.sampled_from(EVENTS), st.sampled_from([0.1, 0.5, 3.0, 8.0])), max_size=10),
)
def test_it_never_lands_or_overrules_the_pilot_and_in_the_end_puts_all_back(firmware, history):
    with tempfile.TemporaryDirectory() as folder:
        plane = MockPlane(firmware)
        bench = Bench(Path(folder, "journal.json"), plane, action="return").take_off(100)
        for event, duration_s in history:
            happen(bench, event)
            is_pilots, had_gps = plane.is_in("manual") or not bench.flying, plane.uses_gps
            bench.sent.clear()
            bench.run(duration_s)
            assert not plane.is_in("land")
            assert not (is_pilots and any(getattr(m, "command", 0) in (SET_MODE, REPOSITION) for m in bench.sent))
            assert bench.flying or plane.uses_gps or not had_gps
        for event in ("sound", "land"):
            happen(bench, event)
        bench.run(10)
        bench.responder.close()
        assert plane.is_as_found and not bench.journal_path.exists()
