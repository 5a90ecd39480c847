"""The `resilient-fc` command. Each subcommand's module is loaded only when it is used.

A subcommand's module has `add_arguments(parser)` and `run(arguments) -> int`.
"""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from resilient_fc import __version__
from resilient_fc.errors import InputError
from resilient_fc.settings import as_choice
from resilient_fc.text import printable

COMMANDS = {
    "demo": ("hil.demo", "watch the daemon catch an attack on a simulated flight"),
    "run": ("firmware_bridge.daemon.command", "guard a live MAVLink link"),
    "install": ("firmware_bridge.install.command", "find the autopilot and set the daemon up as a service"),
    "check": ("firmware_bridge.check.command", "say before take-off whether a vehicle is set up right"),
    "arming-script": ("firmware_bridge.arming.command", "print the script that lets ArduPilot refuse to arm"),
    "replay": ("firmware_bridge.replay.command", "run the monitor over recorded flights"),
    "calibrate": ("hil.calibrate.command", "learn a vehicle from its logs, and say what that buys"),
    "paper": ("hil.paper.command", "run the paper's experiment and draw its figures"),
    "evaluate": ("hil.evaluate.command", "inject attacks into clean flights and score the monitor"),
    "fly": ("hil.fly.command", "fly a closed-loop test on the built-in vehicle or a SITL"),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")

    def read_choices_in_any_case(self) -> None:
        for action in self._actions:
            if action.choices and action.type is None:
                action.type = as_choice


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(prog="resilient-fc", description="GPS-spoofing defence for ArduPilot and PX4.")
    parser.add_argument("--version", action="version", version=f"resilient-fc {__version__}")
    subparsers = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, (module_name, summary) in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if argv and argv[0] == name:
            module = importlib.import_module(module_name)
            module.add_arguments(subparser)
            subparser.read_choices_in_any_case()
            subparser.set_defaults(run_command=module.run)
    return parser.parse_args(argv)


def main(argv: Sequence[str] | None = None) -> int:
    try:
        arguments = _parse(sys.argv[1:] if argv is None else argv)
        status: int = arguments.run_command(arguments)
        sys.stdout.flush()
        return status
    except InputError as error:
        print(f"resilient-fc: {printable(str(error))}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # The reader left, as `head` does. Without this, Python complains again while exiting.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
