"""A system in a folder. No test here touches this machine's own, or any port that it did not make."""

import os
from pathlib import Path

import pytest

from firmware_bridge.install import plan, system
from firmware_bridge.install.interpreter import Interpreter
from resilient_fc.cli import main

_SYSTEMCTL = """#!/bin/sh
cd "$(dirname "$0")"
case $1 in
    show) [ -e status ] && echo "StatusText=$(cat status)" && echo ActiveState=active || echo ActiveState=inactive ;;
    start) [ ! -e broken ] || exit 1; echo 'normal | disarmed' >status; echo start >>calls ;;
    stop) rm -f status; echo stop >>calls ;;
esac
"""


@pytest.fixture
def root(tmp_path):
    (tmp_path / "root").mkdir()
    return tmp_path / "root"


@pytest.fixture
def install(root, capsys):
    """Runs the command, and returns its status and all that it printed."""

    def run(*flags):
        status = main(["install", "--root", str(root), *map(str, flags)])
        return status, "".join(capsys.readouterr())

    return run


class Systemd:
    def __init__(self, folder):
        self.folder = folder
        self.status = folder / "status"

    @property
    def calls(self):
        return (self.folder / "calls").read_text().split() if (self.folder / "calls").exists() else []


@pytest.fixture
def systemd(tmp_path, monkeypatch):
    """Stands in for systemd and the user database's tools, and has the system in `root` count as the running one."""
    folder = tmp_path / "bin"
    folder.mkdir()
    for name, script in {"systemctl": _SYSTEMCTL, "systemd-sysusers": "#!/bin/sh\n", "userdel": "#!/bin/sh\n"}.items():
        (folder / name).write_text(script)
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}:{os.environ['PATH']}")
    monkeypatch.setattr(system, "has_systemd", lambda: True)
    monkeypatch.setattr(system, "is_root", lambda: True)
    monkeypatch.setattr(system, "_FIRST_HEARTBEAT_S", 0)
    monkeypatch.setattr(plan.Target, "is_live", True)
    monkeypatch.setattr(Interpreter, "require_daemon", lambda _: None)
    monkeypatch.setattr(Interpreter, "closed_path", lambda *_: None)
    return Systemd(folder)


def contents_of(root: Path):
    """Every file and link, but for the user database."""
    paths = (path for path in root.rglob("*") if path.parent != root / "etc" and not path.is_dir())
    return {str(p.relative_to(root)): p.readlink() if p.is_symlink() else p.read_bytes() for p in paths}
