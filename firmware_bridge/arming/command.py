"""`resilient-fc arming-script`."""

import argparse
from importlib import resources

SCRIPT_NAME = "rfc_arming.lua"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = f"Save the output as APM/scripts/{SCRIPT_NAME} on the autopilot's SD card. PX4 needs no script."


def run(arguments: argparse.Namespace) -> int:
    print((resources.files("firmware_bridge.arming") / SCRIPT_NAME).read_text(encoding="utf-8"), end="")
    return 0
