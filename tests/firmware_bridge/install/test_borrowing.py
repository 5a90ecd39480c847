import argparse
import subprocess
import sys

import pytest

from firmware_bridge.daemon.options import add_link_arguments
from firmware_bridge.install import borrowing, system
from firmware_bridge.install.layout import STATE
from resilient_fc.errors import InputError
from tests.firmware_bridge.link.peers import wait_for

LINK = "/dev/absent-autopilot:921600"


@pytest.fixture
def borrow(systemd, tmp_path, monkeypatch):
    (tmp_path / "config.toml").write_text(f'[daemon]\nlink = "{LINK}"\n[response]\naction = "land"\n')
    monkeypatch.setattr(borrowing, "CONFIG", tmp_path / "config.toml")
    systemd.status.write_text("normal | disarmed")
    add_link_arguments(parser := argparse.ArgumentParser())
    return lambda *flags: borrowing.borrowed_config(parser.parse_args(flags))


def test_without_arguments_it_has_the_services_settings_and_port_until_the_end(borrow, systemd):
    with pytest.raises(KeyboardInterrupt), borrow() as config:
        assert (config.daemon.link, config.daemon.state_dir, config.response.action) == (LINK, STATE, "land")
        assert systemd.calls == ["stop"]
        raise KeyboardInterrupt
    wait_for(lambda: systemd.calls == ["stop", "start"])


@pytest.mark.parametrize(
    ("link", "calls"), [("/dev/absent-autopilot:57600", ["stop", "start"]), ("/dev/other", []), ("tcp:127.0.0.1:1", [])]
)
def test_a_named_link_pauses_the_service_only_if_that_holds_it(link, calls, borrow, systemd):
    with borrow(link) as config:
        assert config.response.action == "report"
    assert systemd.calls == calls


def test_a_stopped_service_stays_stopped(borrow, systemd):
    systemd.status.unlink()
    with borrow():
        pass
    assert systemd.calls == []


def test_an_armed_vehicle_keeps_its_service(borrow, systemd):
    systemd.status.write_text("normal | armed")
    with pytest.raises(InputError, match="armed"), borrow():
        pass
    assert systemd.calls == []


def test_without_root_it_gives_the_command_to_type(borrow, monkeypatch):
    monkeypatch.setattr(system, "is_root", lambda: False)
    monkeypatch.setattr("sys.argv", ["/home/pi/bin/resilient-fc", "check", "--fix"])
    with pytest.raises(InputError, match=r"run sudo \S*resilient-fc check --fix$"), borrow():
        pass


def test_the_service_returns_when_the_borrower_is_killed(systemd):
    program = (
        "import os; from firmware_bridge.install import system\n"
        "system.has_systemd = lambda: False\n"
        "with system.service_paused(): os.killpg(0, 9)"
    )
    assert subprocess.run([sys.executable, "-c", program], start_new_session=True).returncode == -9
    wait_for(lambda: systemd.calls == ["stop", "start"])
