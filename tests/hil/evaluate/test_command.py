import json
import re

import pytest

from firmware_bridge.replay import fleet
from hil.attacks import Attack
from hil.evaluate import command
from hil.sim import fly_bytes
from resilient_fc.cli import main


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flights")
    (folder / "fast.tlog").write_bytes(fly_bytes(duration_s=65, route="mission").tlog)
    (folder / "slow\x1b.tlog").write_bytes(fly_bytes(duration_s=65, imu_hz=2).tlog)
    (folder / "event.tlog").write_bytes(fly_bytes(duration_s=25, attack=Attack(kind="jump", start_s=15)).tlog)
    (folder / "manifest.csv").write_text("file,role,clean_until_s,airframe\nevent.tlog,event,15,quad\n")
    (folder / "notes.txt").write_text("windy")
    return folder


@pytest.fixture
def evaluate(capsys):
    return lambda *arguments: (main(["evaluate", *map(str, arguments)]), *capsys.readouterr())


def test_json_scores_both_rules_with_fast_and_slow_apart(folder, evaluate):
    status, out, err = evaluate(folder, "--json")
    result = json.loads(out, parse_constant=pytest.fail)
    assert (status, err) == (0, "")
    assert [(group["speed"], group["logs"]) for group in result["groups"]] == [("fast", 2), ("slow", 1)]
    assert result["logs"][0]["flight"]["event_met"] is True
    assert [log["airframe"] for log in result["logs"]] == ["quad", None, None]
    assert result["all_logs"]["flight"]["false_alarms"]["value"] == 0
    flight, paper = (result["groups"][0][rules]["measures"] for rules in ("flight", "paper"))
    assert flight["jump_caught"]["target"] == {"at_least": 95}
    assert (flight["jump_caught"]["value"], flight["jump_caught"]["met"]) == (100, True)
    assert flight["ramp_caught"]["value"] > paper["ramp_caught"]["value"]
    assert flight["outage_30s_taken_back"]["target"] == {"at_least": 85}
    assert flight["offset_accepted_after_30s"]["target"] is None
    kinds = {attack["kind"] for attack in result["groups"][0]["flight"]["attacks"]}
    assert kinds == {"jump", "ramp", "drag_off", "freeze", "replay", "outage_spoof"}


def test_text_gives_each_target_with_its_verdict_and_keeps_names_harmless(folder, evaluate):
    status, out, _ = evaluate(folder, "--every", 20)
    assert status == 0
    assert re.search(r"^Jump 10 m: caught within 1 s +>= 95% +100% +met +\d+ \(\d+\)", out, re.M)
    assert re.search(r"^event.tlog +<= 5 s +0\.\d s +met", out, re.M)
    assert re.search(r"^Targets met: \d+ of \d+", out, re.M)
    assert "slow\\x1b.tlog" in out
    assert "\x1b" not in out


def test_result_depends_on_the_seed_but_not_on_cores_or_repeated_names(folder, evaluate, monkeypatch):
    def run(cores, *arguments):
        for module in (fleet, command):
            monkeypatch.setattr(module, "usable_cores", lambda: cores)
        return json.loads(evaluate(folder / "fast.tlog", *arguments, "--json", "--every", 15)[1])["groups"]

    assert run(1) == run(3, folder / "fast.tlog") != run(1, "--seed", 1)


def test_flight_too_short_for_any_trial_claims_no_detection_target(folder, evaluate):
    status, out, _ = evaluate(folder / "event.tlog")
    assert status == 0
    assert "caught" not in out
    assert re.search(r"Targets met: 3 of 3\. \d+ more had no trials", out)


def test_bad_log_is_named_once_and_the_rest_is_scored(folder, evaluate, tmp_path):
    (tmp_path / "bad.bin").write_bytes(bytes(1 << 20))
    status, out, err = evaluate(tmp_path / "bad.bin", folder / "event.tlog", "--json")
    assert (status, len(json.loads(out)["logs"])) == (2, 1)
    assert err.count("\n") == err.count("bad.bin") == 1


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing.bin"], "missing.bin"),
        (["."], "holds no tlog"),
        ([".", "--every", "0"], "--every must be from"),
        ([".", "--every", "nan"], "--every must be from"),
        ([".", "--tolerance", "-1"], "--tolerance"),
    ],
)
def test_bad_usage_gets_one_line(evaluate, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    status, out, err = evaluate(*arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
