import io
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from firmware_bridge.config import load_config
from firmware_bridge.install import files, system
from firmware_bridge.install.layout import CONFIG, ENABLED, LAUNCHER, STATE, UNIT, under
from resilient_fc import __version__
from tests.firmware_bridge.install.conftest import contents_of

LINK = "/dev/absent-autopilot:921600"
YES = ("--link", LINK, "--yes")
RELEASE = Path(__file__).parents[2] / "release" / "files"
needs_root = pytest.mark.skipif(
    os.geteuid() != 0 or not (system.find("systemd-sysusers") and system.find("userdel")),
    reason="needs root, systemd-sysusers and userdel",
)


def put(root, path, text):
    under(root, path).parent.mkdir(parents=True, exist_ok=True)
    under(root, path).write_text(text)


def test_it_installs_a_service_that_only_reports_and_a_command_that_runs(install, root):
    mask = os.umask(0o077)
    try:
        assert install(*YES)[0] == 0
    finally:
        os.umask(mask)
    config = load_config(under(root, CONFIG))
    assert (config.daemon.link, config.daemon.state_dir) == (LINK, STATE)
    assert (config.response.action, config.daemon.refuse_arming) == ("report", False)
    assert f'ExecStart="{sys.executable}" -I -m resilient_fc run --config {CONFIG}\n' in under(root, UNIT).read_text()
    assert under(root, ENABLED).readlink() == UNIT
    assert [under(root, path).stat().st_mode & 0o777 for path in (CONFIG, CONFIG.parent)] == [0o644, 0o755]
    assert __version__ in subprocess.check_output(["sh", under(root, LAUNCHER), "--version"], text=True)


def test_repeating_it_keeps_the_choices_until_others_are_given(install, root):
    install(*YES, "--response", "Land", "--refuse-arming")
    before = contents_of(root)
    status, said = install()
    assert (status, contents_of(root)) == (0, before)
    assert "Nothing needs to change" in said
    install("--response", "RETURN", "--yes")
    config = load_config(under(root, CONFIG))
    assert (config.daemon.link, config.response.action, config.daemon.refuse_arming) == (LINK, "return", True)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("flags", "stdin", "wanted"),
    [
        (["--dry-run", "--yes"], io.StringIO(), 0),
        ([], io.StringIO("y\n"), 2),
        ([], None, 2),
        ([], Terminal("\n"), 1),
        ([], Terminal(), 1),
    ],
)
def test_without_consent_it_shows_the_plan_and_changes_nothing(flags, stdin, wanted, install, root, monkeypatch):
    monkeypatch.setattr("sys.stdin", stdin)
    status, said = install("--link", LINK, *flags)
    assert (status, list(root.iterdir())) == (wanted, [])
    assert str(under(root, UNIT)) in said


def test_a_file_that_appears_while_the_question_is_open_is_not_overwritten(install, root, monkeypatch):
    monkeypatch.setattr("sys.stdin", Terminal())
    monkeypatch.setattr("builtins.input", lambda _: put(root, CONFIG, "# mine\n") or "Yes")
    assert install("--link", LINK)[0] == 2
    assert list(contents_of(root).values()) == [b"# mine\n"]
    under(root, CONFIG).unlink()
    monkeypatch.setattr("builtins.input", lambda _: "Yes")
    assert install("--link", LINK)[0] == 0
    assert under(root, UNIT).exists()


@pytest.mark.parametrize("path", [CONFIG, UNIT, LAUNCHER])
def test_an_edited_file_outlasts_installing_and_undoing(path, install, root):
    install(*YES)
    put(root, path, edited := under(root, path).read_text() + "# mine\n")
    for flags in (["--python", "/other/bin/python", *YES], ["--uninstall", "--yes"]):
        status, said = install(*flags)
        assert (status, under(root, path).read_text()) == (0, edited)
        assert f"{under(root, path)}: it was edited" in said
    assert not under(root, ENABLED).is_symlink()


def test_an_installation_by_hand_loses_nothing(install, root, systemd):
    put(root, CONFIG, (RELEASE / "config.toml").read_text().replace("/dev/ttyAMA0", "/dev/absent"))
    put(root, UNIT, "[Service]\nExecStart=/opt/resilient-fc/bin/resilient-fc run\n")
    put(root, STATE / "calibration.json", "{}")
    put(root, Path("/etc/passwd"), user := "resilient-fc:x:999:999::/:/usr/sbin/nologin\n")
    files.link(under(root, ENABLED), UNIT)
    systemd.status.write_text("normal")
    before = contents_of(root)
    status, said = install("--yes", "--response", "land")
    assert status == 2
    assert 'set action = "land" under [response]' in said
    assert install("--yes")[0] == 0
    assert contents_of(root).items() > before.items()
    assert install("--undo", "--yes")[0] == 0
    assert (contents_of(root), (root / "etc/passwd").read_text(), systemd.calls) == (before, user, [])


@needs_root
def test_undoing_removes_the_user_and_keeps_the_flights_from_its_successor(install, root):
    install(*YES)
    uid = int((root / "etc/passwd").read_text().split(":")[2])
    put(root, STATE / "recordings/1.tlog", "flight")
    os.chown(under(root, STATE), uid, uid)
    assert install("--undo", "--yes")[0] == 0
    assert contents_of(root) == {"var/lib/resilient-fc/recordings/1.tlog": b"flight"}
    assert ((root / "etc/passwd").read_text(), under(root, STATE).stat().st_uid) == ("", 0)
    assert "Nothing needs to change" in install("--undo")[1]


@needs_root
def test_the_user_stays_while_a_signing_key_may_belong_to_it(install, root):
    install(*YES)
    put(root, CONFIG.with_name("signing.key"), "phrase")
    assert install("--undo", "--yes")[0] == 0
    assert "resilient-fc" in (root / "etc/passwd").read_text()


@pytest.mark.parametrize("folder", [STATE, Path("/data/rfc")])
def test_it_is_not_undone_while_the_autopilot_has_changes_to_be_put_back(folder, install, root):
    install(*YES)
    put(root, CONFIG, under(root, CONFIG).read_text().replace(str(STATE), str(folder)))
    put(root, folder / "response-journal.json", (RELEASE / "response-journal.json").read_text())
    before = contents_of(root)
    status, said = install("--undo", "--yes")
    assert (status, contents_of(root)) == (2, before)
    assert "response-journal.json" in said


@pytest.mark.parametrize("undo", [False, True])
def test_repeating_finishes_what_an_interruption_at_any_write_left(undo, install, root, monkeypatch):
    install(*YES)
    flags, wanted = (("--undo", "--yes"), {}) if undo else (YES, contents_of(root))
    for allowed in range(99):
        shutil.rmtree(root)
        root.mkdir()
        if undo:
            install(*YES)
        writes = iter(range(allowed))

        def fsync(_, writes=writes):
            if next(writes, None) is None:
                raise KeyboardInterrupt

        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", fsync)
            if install(*flags)[0] == 0:
                break
        assert (install(*flags)[0], contents_of(root)) == (0, wanted)
    assert 4 < allowed < 20


@pytest.mark.parametrize("link", ['/dev/a "b" \\n %h $HOME é\U0001f6f8:57600', "/dev/x'#[response]:57600"])
def test_a_links_text_stays_text(link, install, root):
    assert install("--link", link, "--yes")[0] == 0
    assert load_config(under(root, CONFIG)).daemon.link == link


def test_a_python_in_a_home_folder_is_quoted_and_mounted_and_another_driver_is_allowed(install, root):
    install("--link", "/dev/ttyTHS91:921600", "--yes", "--python", "/home/a b/100%/bin/python")
    lines = under(root, UNIT).read_text().splitlines()
    assert f'ExecStart="/home/a b/100%%/bin/python" -I -m resilient_fc run --config {CONFIG}' in lines
    assert {"ProtectHome=tmpfs", 'BindReadOnlyPaths="/home/a b/100%%"', "DeviceAllow=char-ttyTHS rw"} <= set(lines)


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
def test_systemd_accepts_the_written_unit(install, root):
    install(*YES)
    verified = subprocess.run(["systemd-analyze", "verify", under(root, UNIT)], capture_output=True, text=True)
    assert verified.returncode == 0
    assert UNIT.name not in verified.stderr


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--link", "/dev/a\nExecStart=x"], "control character"),
        (["--link", "dev/tty:57600"], "full path"),
        (["--link", ""], "not a link"),
        (["--link", LINK, "--python", "/a/$HOME/python"], "cannot name"),
        (["--link", LINK, "--python", "python"], "cannot name"),
        (["--link", LINK, "--root", ""], "not a folder"),
        (["--undo", "--response", "land"], "--undo takes only"),
        ([], "no serial port"),
    ],
)
def test_bad_usage_is_named_and_changes_nothing(flags, cause, install, root):
    status, said = install("--yes", *flags)
    assert (status, list(root.iterdir())) == (2, [])
    assert cause in said.splitlines()[-1]


def test_an_images_link_cannot_lead_it_out_of_the_image(install, root, tmp_path):
    (tmp_path / "outside").mkdir()
    (root / "etc").symlink_to(tmp_path / "outside")
    assert install(*YES)[0] == 2
    assert list((tmp_path / "outside").iterdir()) == []


def test_the_service_is_started_restarted_only_for_a_change_and_stopped(install, root, systemd):
    put(root, Path("/etc/passwd"), "resilient-fc:x:999:999::/:/usr/sbin/nologin\n")
    for flags in (YES, YES, (*YES, "--dry-run", "--response", "land"), (*YES, "--response", "land"), ("--undo", "-y")):
        assert install(*flags)[0] == 0
    assert systemd.calls == ["start", "stop", "start", "stop"]


@pytest.mark.parametrize("line", ["normal | armed", "normal, from an older release"])
@pytest.mark.parametrize("flags", [["--response", "land"], ["--undo"]])
def test_the_service_is_not_taken_from_a_vehicle_that_may_be_flying(line, flags, install, root, systemd):
    install(*YES)
    systemd.status.write_text(line)
    before = contents_of(root)
    status, said = install("--yes", *flags)
    assert (status, contents_of(root), systemd.calls) == (2, before, ["start"])
    assert "armed" in said


def test_a_service_that_does_not_start_is_no_success(install, systemd):
    (systemd.folder / "broken").touch()
    status, said = install(*YES)
    assert status == 2
    assert "journalctl" in said


def test_without_root_no_port_is_opened_since_its_other_users_cannot_be_seen(install, root, systemd, monkeypatch):
    monkeypatch.setattr(system, "is_root", lambda: False)
    status, said = install("--dry-run", "--port", root / "port")
    assert status == 2
    assert said.startswith("resilient-fc: only root can see")
    assert install("--dry-run", "--link", LINK)[0] == 0
    assert "needs root" in install(*YES)[1]
