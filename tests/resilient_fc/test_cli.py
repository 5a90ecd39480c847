import os
import subprocess
import sys

import pytest

from resilient_fc import InputError, __version__
from resilient_fc.cli import COMMANDS, main
from resilient_fc.errors import require_extra


def printed_before_exit(argv, capsys):
    with pytest.raises(SystemExit) as stop:
        main(argv)
    assert stop.value.code == 0
    return capsys.readouterr().out


def test_the_version(capsys):
    assert printed_before_exit(["--version"], capsys) == f"resilient-fc {__version__}\n"


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_is_listed_and_has_help(name, capsys):
    assert name in printed_before_exit(["--help"], capsys)
    assert printed_before_exit([name, "--help"], capsys).startswith(f"usage: resilient-fc {name}")


@pytest.mark.parametrize("argv", [[], ["hover"], ["paper", "--js"], ["paper", "--\x1b[2J\n"]])
def test_bad_usage_is_one_harmless_line_and_status_2(argv, capsys):
    assert main(argv) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert err.startswith("resilient-fc: ")
    assert err.removesuffix("\n").isprintable()


def test_a_choice_is_read_in_any_letter_case(monkeypatch):
    monkeypatch.setattr("hil.fly.command.run", lambda arguments: arguments.response)
    assert main(["fly", "hover-jump", "--response", "LAND", "--response=Return"]) == ["land", "return"]


def test_an_interrupt_ends_quietly(monkeypatch, capsys):
    def interrupted(arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("hil.paper.command.run", interrupted)
    assert main(["paper"]) == 130
    assert capsys.readouterr().err == ""


def test_a_reader_that_has_left_is_no_error():
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as closed:
        command = [sys.executable, "-m", "resilient_fc", "paper", "--json"]
        result = subprocess.run(command, stdout=closed, stderr=subprocess.PIPE, timeout=120)
    assert (result.returncode, result.stderr) == (0, b"")


def test_a_missing_extra_says_how_to_install_it():
    with pytest.raises(InputError, match=r"drawing needs absent: install the extra resilient-fc\[all\]"):
        require_extra("absent.part", "drawing")
