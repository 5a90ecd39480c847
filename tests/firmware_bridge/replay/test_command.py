import gzip
import itertools
import os
import re
import signal
import subprocess
import sys

import pytest

from firmware_bridge.replay import fleet, flight
from hil.attacks import Attack
from hil.log_writers import as_dataflash, as_ulog
from resilient_fc.samples import AttitudeSample, GpsSample, ImuSample
from tests.firmware_bridge.logs.reading import FORMATS, flown_log, flown_samples

JUMP = Attack(kind="jump", start_s=40, distance_m=100)


@pytest.fixture
def write(tmp_path):
    def write(name, data):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
        return path

    return write


@pytest.fixture
def spoofed(write):
    return write("spoofed.bin", flown_log("dataflash", 55, JUMP))


@pytest.fixture
def clean(write):
    return write("clean.bin", flown_log("dataflash"))


def dataflash_without(is_unwanted, duration_s=20.0):
    return b"".join(as_dataflash(itertools.filterfalse(is_unwanted, flown_samples(duration_s))))


@pytest.mark.parametrize("format", FORMATS)
def test_jump_raises_the_alarm_and_the_escape_time_counts_down(format, write, replay_rows):
    path = write("flight", flown_log(format, 55, JUMP))
    result, rows = replay_rows(path)
    assert (result["file"], result["format"], result["vehicle"]) == (str(path), format, "multicopter")
    assert 45 < result["airborne_s"] < 50
    assert result["events"][0]["kind"] == "alarm"
    assert 40 <= result["events"][0]["t"] < 41
    assert list(rows[0])[:7] == ["t", "lat", "lon", "mode", "statistic", "error_bound_m", "escape_time_s"]
    assert [mode for mode, _ in itertools.groupby(row["mode"] for row in rows)][-2:] == ["normal", "emergency"]
    assert len(rows) >= 54 * 5
    emergency = [row for row in rows if row["mode"] == "emergency"]
    assert emergency[0]["statistic"] >= 1
    assert emergency[5]["gps_offset_m"] == pytest.approx(100, abs=15)
    assert emergency[-1]["escape_time_s"] < emergency[0]["escape_time_s"]


@pytest.mark.parametrize("flagged", [False, True], ids=["plain", "flagged"])
def test_gnss_topics_of_px4_main_give_one_alarm_at_the_jump(flagged, write, replay):
    jump = Attack(kind="jump", start_s=30, distance_m=60)
    samples = [
        s._replace(spoofing_flag=flagged and s.t >= 32) if type(s) is GpsSample else s for s in flown_samples(40, jump)
    ]
    (log,) = replay(write("a.ulg", b"".join(as_ulog(samples, gnss_topics=True))), "--json").logs
    expected = [(30, "alarm", "GPS position jumped")] + [(32, "warning", "the receiver suspects spoofing")] * flagged
    assert [(round(event["t"]), event["kind"], event["reason"]) for event in log["events"]] == expected


@pytest.mark.parametrize("format", ["tlog", "dataflash", "ulog"])
def test_papers_rules_run_on_every_kind_of_log(format, write, replay_rows):
    config = write("c.toml", b'[monitor]\nrules = "paper"\n')
    result, rows = replay_rows(write("flight", flown_log(format, 55, JUMP)), "--config", config)
    alarm = result["events"][0]
    assert (alarm["kind"], alarm["reason"]) == ("alarm", "the paper's CUSUM is over threshold")
    assert 40 <= alarm["t"] < 41
    assert {row["mode"] for row in rows if 5 < row["t"] < 40} == {"normal"}
    assert all((row["statistic"] > 1) == (row["mode"] == "emergency") for row in rows)
    emergency = [row for row in rows if row["mode"] == "emergency"]
    assert emergency[5]["gps_offset_m"] == pytest.approx(100, abs=15)
    assert emergency[-1]["escape_time_s"] < emergency[0]["escape_time_s"]


def test_after_an_outage_every_output_says_what_could_hide_and_strict_leaves_it_to_the_operator(write, replay):
    path = write("a.bin", dataflash_without(lambda s: type(s) is GpsSample and 25 < s.t < 70, 110))
    flags = [path, "--tolerance", 20, "--json"]
    lost, recovered = replay(*flags, "--report", path.with_name("r.html")).logs[0]["events"]
    assert (lost["kind"], recovered["kind"]) == ("gps_lost", "recovered")
    assert int(re.fullmatch(r"GPS agrees; up to (\d+) m could hide", recovered["reason"])[1]) > 30
    assert recovered["reason"] in replay(*flags[:-1]).out
    assert recovered["reason"] in path.with_name("r.html").read_text(encoding="utf-8")

    strict = replay(*flags, "--config", write("c.toml", b'[monitor]\ngps_return = "strict"\n')).logs[0]["events"]
    assert [event["reason"] for event in strict] == [lost["reason"], "cannot verify GPS: operator decides"]


def test_summary_begins_with_the_verdict(clean, spoofed, replay):
    status, out, err = replay(clean, spoofed)
    lines = out.splitlines()
    assert (status, err) == (0, "")
    assert lines[0].startswith(f"{clean}: no alarm in 1")
    assert "DataFlash; multicopter; IMU 50 Hz" in lines[1]
    assert lines[2].startswith(f"{spoofed}: 1 alarm")
    assert lines[4].split()[1:3] == ["s", "alarm"]
    assert "escape time" in lines[5]
    assert lines[-1].startswith("2 replayed, 1 with an alarm")


def test_rows_go_on_while_gps_is_absent(write, replay_rows):
    result, rows = replay_rows(write("a.bin", dataflash_without(lambda s: type(s) is GpsSample and s.t > 30, 40)))
    assert [event["kind"] for event in result["events"]] == ["gps_lost"]
    assert max(b["t"] - a["t"] for a, b in itertools.pairwise(rows)) <= 1.0
    assert (rows[-1]["mode"], round(rows[-1]["t"])) == ("emergency", 40)


def test_tolerance_comes_from_the_file_unless_a_flag_gives_it(clean, write, replay_rows):
    config = write("c.toml", "[monitor]\r\ntolerance_m = 10\r\n".encode("utf-16"))
    tight, wider, usual = (
        replay_rows(clean, *flags)[1][-1]["escape_time_s"]
        for flags in (["--config", config], ["--config", config, "--tolerance", 25], [])
    )
    assert tight < wider < usual


@pytest.mark.parametrize(
    ("kinds", "lack"),
    [
        ((ImuSample,), "IMU data (IMU: see LOG_BITMASK)"),
        ((AttitudeSample, GpsSample), "attitude (ATT: see LOG_BITMASK) and raw GPS (GPS)"),
    ],
)
def test_log_that_lacks_something_gets_one_line(kinds, lack, write, replay, tmp_path):
    path = write("a.bin", dataflash_without(lambda sample: type(sample) in kinds))
    assert replay(path, "--csv", tmp_path / "rows.csv") == (2, "", f"resilient-fc: {path}: the log lacks {lack}\n")
    assert not (tmp_path / "rows.csv").exists()


def test_log_without_a_fix_says_so(write, replay):
    outcome = replay(write("a.ulg", flown_log("ulog", 5, Attack(kind="jam"))))
    assert outcome.status == 2
    assert "lacks a 3D GPS fix" in outcome.err


def test_what_was_skipped_is_told_in_every_output(write, replay, tmp_path):
    data = flown_log("dataflash")
    path = write("a.bin", data[:9000] + bytes(500) + data[9000:-5])
    assert "note: the file is truncated" in replay(path).out
    assert "unreadable bytes" in replay(path, "--json", "--report", tmp_path / "r.html").logs[0]["notes"][0]
    assert "unreadable bytes" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_folder_is_screened_in_order_and_bad_files_do_not_stop_the_rest(write, replay, tmp_path):
    good = [
        write("fleet/2.BIN", flown_log("dataflash")),
        write("fleet/10.tlog.gz", gzip.compress(flown_log("tlog"), 1)),
        write("fleet/équipe b/no suffix", flown_log("ulog")),
    ]
    write("fleet/3.BIN", b"")
    write("fleet/4.ulg", flown_log("ulog")[:300])
    write("fleet/notes.txt", b"windy")
    write("fleet/._2.BIN", b"left by macOS")
    os.mkfifo(tmp_path / "fleet/pipe")
    (tmp_path / "fleet/loop").symlink_to(tmp_path / "fleet")
    outcome = replay(tmp_path / "fleet", "--json", "--csv", tmp_path / "all.csv", "--report", tmp_path / "all.html")
    assert outcome.status == 2
    assert [log["file"] for log in outcome.logs] == list(map(str, good))
    empty, stub, strangers = outcome.err.splitlines()
    assert "3.BIN: the file is empty" in empty
    assert "4.ulg: the log lacks" in stub
    assert "notes.txt" in strangers
    files = [line.rpartition(",")[2] for line in (tmp_path / "all.csv").read_text(encoding="utf-8").splitlines()]
    assert [file for file, _ in itertools.groupby(files)] == ["file", *map(str, good)]
    page = (tmp_path / "all.html").read_text(encoding="utf-8")
    assert all(name in page for name in ("2.BIN", "no suffix", "the file is empty"))


def test_other_files_in_a_folder_are_no_error_but_a_folder_without_logs_is(write, replay, tmp_path):
    for name in ("manifest.csv", "daemon.log", "eeprom.bin"):
        write(f"fleet/{name}", b"no log")
    outcome = replay(tmp_path / "fleet")
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    write("fleet/a.bin", flown_log("dataflash"))
    assert replay(tmp_path / "fleet").status == 0


def test_fault_in_one_replay_does_not_stop_the_rest(clean, spoofed, replay, monkeypatch):
    def open_log(path, *arguments, real=flight.open_log):
        return 1 / 0 if "clean" in path else real(path, *arguments)

    monkeypatch.setattr(flight, "open_log", open_log)
    monkeypatch.setattr(fleet, "usable_cores", lambda: 1)
    outcome = replay(clean, spoofed, "--json")
    assert (outcome.status, [log["file"] for log in outcome.logs]) == (2, [str(spoofed)])
    assert "clean.bin: cannot be replayed: ZeroDivisionError" in outcome.err


def work_or_die(job, progress):
    """Stands in for a worker that runs out of memory."""
    if "fatal" in os.path.basename(job.file):
        os.kill(os.getpid(), signal.SIGKILL)
    return flight.replay(job, progress)


def test_killed_worker_costs_only_its_own_log(clean, write, replay, monkeypatch):
    monkeypatch.setattr("firmware_bridge.replay.command.replay", work_or_die)
    monkeypatch.setattr(fleet, "usable_cores", lambda: 2)
    outcome = replay(clean, write("fatal.bin", b""), clean, clean, "--json")
    assert (outcome.status, len(outcome.logs)) == (2, 3)
    assert "fatal.bin: the process that replayed it was killed" in outcome.err


def test_output_never_overwrites_an_input_or_a_log(clean, spoofed, write, replay, tmp_path):
    config = write("c.toml", b"")
    os.link(clean, tmp_path / "alias.csv")
    for flags, cause in (
        (["--csv", clean], "is also an input"),
        (["--csv", tmp_path / "alias.csv"], "is also an input"),
        (["--config", config, "--report", config], "is also an input"),
        (["--csv", spoofed], "is a flight log"),
        (["--csv", tmp_path], "is a folder"),
        (["--report", tmp_path / "absent/r.html"], "does not exist"),
        (["--csv", tmp_path / "same", "--report", tmp_path / "same"], "the same file"),
    ):
        status, out, err = replay(clean, *flags)
        assert (status, out, err.count("\n")) == (2, "", 1)
        assert cause in err
    assert (clean.read_bytes(), config.read_bytes()) == (flown_log("dataflash"), b"")
    assert spoofed.read_bytes() == flown_log("dataflash", 55, JUMP)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_full_disk_is_named(clean, replay):
    status, _, err = replay(clean, "--csv", "/dev/full")
    assert (status, err) == (2, "resilient-fc: /dev/full: No space left on device\n")


def test_file_name_stays_text_on_the_terminal_in_the_csv_and_in_the_report(write, replay, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = ["=1+1,<img src=x>\x1b[2J\n.bin", os.fsdecode(b"caf\xe9.bin")]
    for name in names:
        write(name, flown_log("dataflash"))
    status, out, _ = replay(*names, "--csv", "rows.csv", "--report", "r.html")
    assert status == 0
    assert all(line.isprintable() for line in out.splitlines())
    assert (tmp_path / "rows.csv").read_text().splitlines()[1].endswith(''',"'=1+1,<img src=x>\\x1b[2J\\n.bin"''')
    assert "<img src=x>" not in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert [log["file"] for log in replay(*names, "--json").logs] == names


@pytest.mark.parametrize("name", ["bin/flight.tlog", "flight.elf"])
def test_path_that_pymavlink_would_execute_is_only_read(name, write, replay, tmp_path):
    path = write(name, f"#!/bin/sh\ntouch {tmp_path}/ran\n".encode())
    path.chmod(0o755)
    assert "not a tlog" in replay(path).err
    assert not (tmp_path / "ran").exists()


def test_accents_do_not_upset_a_terminal_without_them(write):
    path = write("vol d'été.BIN", flown_log("dataflash"))
    command = [sys.executable, "-m", "resilient_fc", "replay", path]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert (done.returncode, done.stderr) == (0, "")
    assert "vol d'\\xe9t\\xe9.BIN: no alarm" in done.stdout


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL], ids=["interrupted", "killed"])
def test_stopping_the_command_leaves_no_worker_and_no_traceback(number, clean):
    command = [sys.executable, "-m", "resilient_fc", "replay", "--json", *[clean] * 2000]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, preexec_fn=heed_interrupts
    ) as process:
        process.stdout.readline()
        process.send_signal(number)
        _, err = process.communicate(timeout=120)  # the pipes close only when every worker has ended
    assert (process.returncode, err) == (130 if number == signal.SIGINT else -number, b"")


def heed_interrupts():
    """A shell makes its background jobs, and so their tests, ignore SIGINT."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def test_emergency_lasts_until_the_recovery(write, replay):
    path = write("glitch.bin", flown_log("dataflash", 55, Attack(kind="jump", start_s=30, duration_s=3)))
    alarm, recovered = replay(path, "--json").logs[0]["events"]
    assert f"emergency for {recovered['t'] - alarm['t']:.1f} s;" in replay(path).out
