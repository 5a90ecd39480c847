"""The whole tool, on three short simulated flights. The tests share one build of the tunable monitor."""

import json
import math

import pytest

from hil import batch
from hil.attacks import Attack
from hil.fit import __main__ as command
from hil.fit import core, validation
from hil.fit.constants import FITTED, HEADER, read_header
from hil.fit.core import TunedMonitor, tune
from hil.fit.fitting import STARTS, fit, read_sources
from hil.sim import World, fly_bytes, fly_samples
from resilient_fc import Monitor


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flights")
    for seed, (name, imu_hz) in enumerate([("a1", 25), ("a2", 2), ("b", 25)]):
        (folder / f"{name}.tlog").write_bytes(fly_bytes(60, World(seed=seed), "mission", imu_hz=imu_hz).tlog)
    (folder / "manifest.csv").write_text("file,role,airframe\na1.tlog,clean,a\na2.tlog,clean,a\nb.tlog,clean,b\n")
    (folder / "notes.txt").write_text("windy")
    return folder


@pytest.fixture
def run(capsys):
    return lambda *arguments: (command.main(list(map(str, arguments))), *capsys.readouterr())


def test_tunable_build_with_the_headers_values_is_the_monitor_and_follows_other_values():
    rows = batch.pack(fly_samples(20).samples)
    values, expected = read_header(HEADER.read_text(encoding="utf-8")), batch.watch(Monitor(), rows)["error_bound_m"]
    tune(values)
    assert batch.watch(TunedMonitor(), rows)["error_bound_m"] == pytest.approx(expected, rel=1e-6)
    tune(values | {"BOUND_SPREAD": 10 * values["BOUND_SPREAD"]})
    assert batch.watch(TunedMonitor(), rows)["error_bound_m"][-1] > expected[-1]


def test_fit_is_reproduced_whatever_the_order_of_the_logs_and_is_written_only_if_asked(
    folder, run, tmp_path, monkeypatch
):
    monkeypatch.setattr(command, "HEADER", header := tmp_path / "fitted.h")
    status, out, _ = run(folder / "a1.tlog", folder / "b.tlog", "--rounds", 3)
    values = read_header(out)
    assert (status, list(values), header.exists()) == (0, list(FITTED), False)
    assert all(0 < value < math.inf for value in values.values())
    assert sum(values[name] != STARTS[name] for name in FITTED) > len(FITTED) / 2

    assert run(folder / "b.tlog", folder / "a1.tlog", "--rounds", 3, "--write")[0] == 0
    assert header.read_text(encoding="utf-8") == out


def test_cross_validation_scores_each_log_with_constants_fitted_without_its_airframe(folder, run, monkeypatch):
    fitted_on = []

    def watched_fit(sources, rounds):
        fitted_on.append(sorted(source.file.rpartition("/")[2] for source in sources))
        return fit(sources, rounds) | {"BOUND_SPREAD": 1e4}  # which shows in the scores

    monkeypatch.setattr(validation, "fit", watched_fit)
    status, out, err = run(folder, "--folds", 2, "--rounds", 1, "--every", 4, "--json")
    result = json.loads(out, parse_constant=pytest.fail)
    assert status == 0
    assert list(zip(err.splitlines(), fitted_on, strict=True)) in (
        [("Holding out a", ["b.tlog"]), ("Holding out b", ["a1.tlog", "a2.tlog"])],
        [("Holding out b", ["a1.tlog", "a2.tlog"]), ("Holding out a", ["b.tlog"])],
    )
    assert sorted(log["airframe"] for log in result["logs"]) == ["a", "a", "b"]
    assert [(group["speed"], group["logs"]) for group in result["groups"]] == [("fast", 2), ("slow", 1)]
    measures = result["groups"][0]["flight"]["measures"]
    assert measures["jump_caught"]["value"] == 100
    assert measures["bound_10s"]["value"] > 1e3
    assert {row["airframe"] for row in result["worst_airframes"]} & {"a", "b"}


def test_text_of_a_cross_validation_ends_with_the_worst_airframes(folder, run, monkeypatch):
    monkeypatch.setattr(validation, "fit", lambda sources, rounds: STARTS)
    status, out, _ = run(folder / "a1.tlog", folder / "b.tlog", "--folds", 2, "--every", 4)
    scores, _, worst = out.partition("== The worst airframe of each measure ==")
    assert status == 0
    assert "Targets met:" in scores
    assert "fast: Jump 10 m: caught within 1 s: 100" in worst


def test_fold_that_leaves_nothing_to_fit_on_is_named(folder, run, tmp_path):
    (tmp_path / "short.tlog").write_bytes(fly_bytes(8).tlog)
    status, _, err = run(folder / "b.tlog", tmp_path / "short.tlog", "--folds", 2, "--rounds", 1)
    assert status == 2
    assert "hil.fit: without b: fitting needs a clean multicopter flight" in err


def test_missing_compiler_gets_one_line(folder, run, tmp_path, monkeypatch):
    monkeypatch.setenv("CC", str(tmp_path / "no-compiler"))
    monkeypatch.setattr(core, "_build", core._build.__wrapped__)
    status, _, err = run(folder)
    assert (status, err.count("\n")) == (2, 1)
    assert "needs a working C compiler" in err


def test_only_the_clean_part_of_a_log_is_fitted_on(folder, tmp_path):
    for name in "whole", "crash", "odd":
        (tmp_path / f"{name}.tlog").write_bytes((folder / "a2.tlog").read_bytes())
    (tmp_path / "manifest.csv").write_text("file,role,clean_until_s\ncrash.tlog,clean,30\nodd.tlog,unclear,\n")
    crash, odd, whole = read_sources([str(tmp_path)])
    assert crash.flights[0].rows[:, 1].max() < 30 < whole.flights[0].rows[:, 1].max()
    assert odd.flights == []
    assert len({source.label.airframe for source in (crash, odd, whole)}) == 3


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing.bin"], "missing.bin"),
        (["junk.bin"], "junk.bin"),
        (["empty"], "needs a clean multicopter flight"),
        (["short.tlog"], "needs a clean multicopter flight"),
        (["short.tlog", "--folds", "2"], "--folds must be from 2"),
        (["short.tlog", "./short.tlog", "--folds", "2"], "the number of airframes, 1,"),
        (["no-fix.tlog"], "no-fix.tlog: the log lacks a 3D GPS fix"),
        (["labelled"], "role must be one of"),
        (["short.tlog", "--rounds", "0"], "--rounds must be"),
        (["short.tlog", "--every", "nan"], "--every"),
        (["short.tlog", "--every", "inf"], "--every"),
        (["short.tlog", "--json"], "--json needs --folds"),
    ],
)
def test_bad_input_gets_one_line(folder, run, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    log = (folder / "a2.tlog").read_bytes()
    (tmp_path / "short.tlog").write_bytes(log[: len(log) // 3])
    (tmp_path / "junk.bin").write_bytes(bytes(999))
    for name in "empty", "labelled":
        (tmp_path / name).mkdir()
    (tmp_path / "no-fix.tlog").write_bytes(fly_bytes(1, attack=Attack(kind="jam")).tlog)
    (tmp_path / "labelled" / "a.tlog").write_bytes(log)
    (tmp_path / "labelled" / "manifest.csv").write_text("file,role\na.tlog,fine\n")
    status, out, err = run(*arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
