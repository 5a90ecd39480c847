from pathlib import Path

import pytest

from firmware_bridge.install import interpreter
from firmware_bridge.install.interpreter import Interpreter, this_interpreter
from resilient_fc.errors import InputError


def test_a_closed_home_is_passed_by_a_mount_but_a_closed_environment_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(interpreter, "_HIDDEN", (tmp_path,))
    venv = tmp_path / "home" / "venv"
    (venv / "bin").mkdir(parents=True)
    (program := venv / "bin" / "python").touch()
    for path, mode in {venv.parent: 0o700, venv: 0o755, venv / "bin": 0o755, program: 0o755}.items():
        path.chmod(mode)
    python = Interpreter(program, (venv, venv / "bin"))
    assert (python.hidden_folders, python.closed_path(None)) == ([venv], None)
    (venv / "bin").chmod(0o750)
    assert python.closed_path(None) == venv / "bin"
    assert python.closed_path(venv.stat().st_gid) is None


def test_the_python_must_have_the_daemon_without_this_environment():
    this_interpreter().require_daemon()
    with pytest.raises(InputError, match="cannot run the daemon by itself"):
        Interpreter(Path("/bin/false")).require_daemon()
