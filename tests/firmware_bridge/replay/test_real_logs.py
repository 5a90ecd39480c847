import csv
import math
import runpy

import pytest

from resilient_fc.geodesy import to_north_east


@pytest.mark.parametrize("folder", [0, 1], ids=["logs", "more-logs"])
def test_every_real_flight_replays_with_default_settings(folder, real_log_folders, replay):
    real_logs = real_log_folders[folder]
    with open(real_logs / "manifest.csv", newline="", encoding="utf-8") as file:
        vehicles = {str(real_logs / row["file"]): row["vehicle"].replace(" ", "_") for row in csv.DictReader(file)}
    outcome = replay(real_logs, "--json")
    assert outcome.status == 0
    assert {log["file"]: log["vehicle"] for log in outcome.logs} == vehicles
    assert [log["file"] for log in outcome.logs if log["airborne_s"] < 20] == []


@pytest.mark.parametrize(
    ("name", "start_s"),
    [
        ("ap32_quad_260m_flight.bin", 500),
        ("ap457_quiver_clean.bin", 770),
        ("px4_114_octo_battery_failsafe.ulg", 1065),
        ("px4_115_quad_ekf_failure.ulg", 80),
        ("quad_berkeley_2014.tlog", 300),
        ("quad_brasilia_2021_a.tlog", 250),
    ],
)
def test_jump_added_by_an_independent_tool_is_caught_and_not_followed(name, start_s, real_logs, replay_rows, tmp_path):
    if not (tool_path := real_logs.parent / "attack_log.py").exists():
        pytest.skip("attack_log.py is not beside the real flight logs")
    tool, attacked = runpy.run_path(str(tool_path)), tmp_path / name
    attacked.write_bytes(tool["rewrite"](real_logs / name, tool["Attack"](start_s, jump=100.0, bearing=60.0)))
    honest = [fix for fix in tool["read_fixes"](real_logs / name) if fix.t >= start_s]

    result, rows = replay_rows(attacked)
    alarm = next(event for event in result["events"] if event["kind"] == "alarm")
    assert -1e-6 <= alarm["t"] - honest[0].t <= 2
    after = [row for row in rows if alarm["t"] <= row["t"] + 0.001 <= alarm["t"] + 5]
    assert {row["mode"] for row in after} == {"emergency"}
    for row in after:
        truth = min(honest, key=lambda fix: abs(fix.t - row["t"]))
        assert math.hypot(*to_north_east(truth.lat, truth.lon, row["lat"], row["lon"])) < 30
    assert after[-1]["escape_time_s"] < after[0]["escape_time_s"]
