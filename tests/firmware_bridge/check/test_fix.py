"""`resilient-fc check --fix`."""

import hashlib
import sys
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
from pymavlink import mavparm

from firmware_bridge.check import backup
from tests.firmware_bridge.check.conftest import Parked
from tests.firmware_bridge.mavlink.wire import PX4

FIX = ("--response", "land", "--fix")
FIXED = {"VISO_TYPE": 1, "EK3_SRC2_POSXY": 6, "ARMING_CHECK": 1835006}


def backups():
    return sorted(Path().glob("*.param"))


@pytest.fixture
def terminal(monkeypatch):
    def answer_with(answer):
        monkeypatch.setattr(sys, "stdin", SimpleNamespace(isatty=lambda: True))
        monkeypatch.setattr("builtins.input", answer)

    return answer_with


@pytest.mark.parametrize("loss", [0.0, 0.3])
def test_a_stock_copter_is_backed_up_then_set_and_is_ready_after_a_reboot(run, loss):
    vehicle = Parked(FS_EKF_THRESH=-0.1)
    vehicle.loss, before, store = loss, dict(vehicle.parameters), vehicle.on_write
    vehicle.on_write = lambda name, value: backups() and store(name, value)
    status, report = run(vehicle, *FIX, "--yes")
    assert vehicle.parameters == pytest.approx(before | FIXED | {"FS_EKF_THRESH": 0.8})
    assert (status, report["fix"]["needs_reboot"]) == (1, True)
    assert [row["subject"] for row in report["findings"] if row["verdict"] == "fail"] == ["reboot"]
    assert "may find more" in report["reboot"]["remedy"]
    saved = mavparm.MAVParmDict()
    saved.load(report["fix"]["backup"])
    assert saved == {name: before[name] for name in (*FIXED, "FS_EKF_THRESH")}


def test_a_second_run_changes_and_saves_nothing(run):
    vehicle = Parked(**FIXED)
    status, text = run(vehicle, *FIX, "--yes", as_json=False)
    assert (status, vehicle.written, backups()) == (0, [], [])
    assert text.endswith("There is no parameter to change.\nReady for --response land.\n")


def test_px4_gets_typed_values_and_a_file_for_qgroundcontrol(run):
    vehicle = Parked(PX4, COM_OF_LOSS_T=0.1)
    status, report = run(vehicle, *FIX, "--yes", "--backup", "old.params", refuse_arming=True)
    assert status == 0, report["text"]
    assert vehicle.written == ["COM_OF_LOSS_T", "COM_ARM_AUTH_ID", "COM_ARM_AUTH_REQ"]
    assert [vehicle.parameters[name] for name in vehicle.written] == [1.0, 191, 1]
    rows = [line for line in Path("old.params").read_text().splitlines() if not line.startswith("#")]
    assert rows == ["7\t1\tCOM_OF_LOSS_T\t0.1\t9", "7\t1\tCOM_ARM_AUTH_ID\t10\t6", "7\t1\tCOM_ARM_AUTH_REQ\t0\t6"]
    assert report["fix"]["changes"][1] == {
        "name": "COM_ARM_AUTH_ID",
        "old": 10,
        "value": 191,
        "needs_reboot": False,
        "confirmed": True,
    }


def test_it_signs_what_it_sets(run):
    vehicle = Parked()
    Path("key").write_text("a passphrase")
    vehicle.wire.sign_with(hashlib.sha256(b"a passphrase").digest(), int((time.time() - 1_420_070_400) * 1e5))
    run(vehicle, *FIX, "--yes", "--signing-key", "key")
    assert vehicle.parameters.items() >= FIXED.items()
    assert vehicle.wire.codec.signing.goodsig_count > len(FIXED)


def test_an_earlier_backup_is_never_overwritten(run, monkeypatch):
    monkeypatch.setattr(backup, "time", SimpleNamespace(strftime=lambda _: "same-second"))
    run(Parked(), *FIX, "--yes")
    first = Path("same-second.param").read_text()
    run(Parked(VISO_TYPE=2), *FIX, "--yes")
    assert "VISO_TYPE,2" in Path("same-second-2.param").read_text()
    status, text = run(Parked(), *FIX, "--yes", "--backup", "same-second.param")
    assert (status, "never overwritten" in text) == (2, True)
    assert Path("same-second.param").read_text() == first


def test_nothing_is_set_without_a_backup(run):
    vehicle = Parked()
    status, text = run(vehicle, *FIX, "--yes", "--backup", "absent/old.param")
    assert (status, vehicle.written) == (2, [])
    assert "cannot save the old values in absent/old.param" in text


def test_without_a_terminal_it_only_shows_the_changes(run):
    vehicle = Parked()
    status, text = run(vehicle, *FIX, as_json=False)
    assert (status, vehicle.written, backups()) == (1, [], [])
    assert "ARMING_CHECK    1 -> 1835006" in text
    assert "add --yes" in text


@pytest.mark.parametrize(("answer", "is_yes"), [(" Y ", True), ("yes", True), ("", False), ("yes please not", False)])
def test_only_a_yes_is_one(run, terminal, answer, is_yes):
    vehicle = Parked()
    terminal(lambda: answer)
    run(vehicle, *FIX)
    assert bool(vehicle.written) == bool(backups()) == is_yes


def test_it_refuses_while_armed(run):
    vehicle = Parked()
    vehicle.armed = True
    status, text = run(vehicle, *FIX, "--yes")
    assert (status, vehicle.written, backups()) == (2, [], [])
    assert "the vehicle is armed" in text


@pytest.mark.parametrize(
    ("meanwhile", "cause"),
    [
        (lambda vehicle: setattr(vehicle, "armed", True), "is armed"),
        (lambda vehicle: setattr(vehicle, "loss", 1.0), "no longer answers"),
        (lambda vehicle: vehicle.parameters.update(ARMING_CHECK=4), "has just set ARMING_CHECK"),
        (lambda vehicle: Path("response-journal.json").touch(), "has not been undone"),
    ],
)
def test_what_happens_during_the_question_counts(run, terminal, meanwhile, cause):
    vehicle = Parked()
    terminal(lambda: (meanwhile(vehicle), "y")[1])
    status, text = run(vehicle, *FIX)
    assert (status, vehicle.written, backups()) == (2, [], [])
    assert cause in text


def test_the_link_is_read_while_the_owner_thinks(run, terminal):
    vehicle, was_read = Parked(), threading.Event()

    def answer():
        receive = vehicle.receive
        vehicle.receive = lambda timeout_s: was_read.set() or receive(timeout_s)
        assert was_read.wait(60)
        return "n"

    terminal(answer)
    assert run(vehicle, *FIX)[0] == 1


def test_arming_stops_the_writes_and_it_says_how_far_it_got(run):
    vehicle = Parked()
    store = vehicle.on_write
    vehicle.on_write = lambda name, value: (store(name, value), setattr(vehicle, "armed", True))
    status, report = run(vehicle, *FIX, "--yes")
    assert (status, vehicle.written) == (1, ["VISO_TYPE"])
    assert [change["confirmed"] for change in report["fix"]["changes"]] == [True, False, False]
    assert report["changes"]["detail"] == "1 of 3 changes were made: the vehicle was armed"


def test_a_value_that_is_echoed_but_not_kept_is_a_failure(run):
    vehicle = Parked(PX4)
    vehicle.on_write = lambda name, value: None
    status, report = run(vehicle, "--fix", "--yes", refuse_arming=True)
    assert status == 1
    assert not any(change["confirmed"] for change in report["fix"]["changes"])
    assert "COM_ARM_AUTH_ID" in report["changes"]["detail"]


def test_it_refuses_while_a_response_is_not_undone(run):
    vehicle = Parked()
    Path("response-journal.json").write_text("damaged")
    status, text = run(vehicle, *FIX, "--yes")
    assert (status, vehicle.written, "has not been undone" in text) == (2, [], True)


@pytest.mark.parametrize("flags", [["--yes"], ["--backup", "old.param"]])
def test_its_flags_need_it(run, flags):
    assert run(Parked(), *flags) == (2, f"resilient-fc: {flags[0]} needs --fix\n")
