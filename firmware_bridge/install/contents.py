"""The text of each installed file. What the user gave is quoted for the file that it goes into."""

import json
import os
import re
import shlex
from importlib.resources import files
from typing import NamedTuple

from firmware_bridge.install.interpreter import Interpreter
from firmware_bridge.install.layout import NAME, STATE, UNIT
from firmware_bridge.link.address import SerialAddress, parse_address


class Choices(NamedTuple):
    """The settings that `install` writes."""

    link: str | None
    response: str
    refuse_arming: bool


def config(choices: Choices) -> str:
    # A JSON string of printable characters is a TOML string too.
    return (
        f"# docs/configuration.md lists the keys. After a change: sudo systemctl restart {NAME}\n"
        f'[daemon]\nlink = {json.dumps(choices.link, ensure_ascii=False)}\nstate_dir = "{STATE}"\n'
        f"refuse_arming = {json.dumps(choices.refuse_arming)}\n\n"
        f'[response]\naction = "{choices.response}"\n'
    )


def unit(interpreter: Interpreter, link: str | None) -> str:
    text = (files("firmware_bridge.daemon") / UNIT.name).read_text(encoding="utf-8")
    start = f"ExecStart={_word(interpreter.program)} -I -m resilient_fc"
    text = re.sub(r"(?m)^ExecStart=\S+", lambda _: start, text)
    if mounts := "".join(f"BindReadOnlyPaths={_word(folder)}\n" for folder in interpreter.hidden_folders):
        text = text.replace("ProtectHome=yes\n", f"ProtectHome=tmpfs\n{mounts}")
    if (driver := _driver(link)) and (allowance := f"DeviceAllow=char-{driver} rw\n") not in text:
        text = text.replace("DevicePolicy=closed\n", f"DevicePolicy=closed\n{allowance}")
    return text


def sysusers() -> str:
    return f'u {NAME} - "GPS-spoofing monitor" {STATE}\nm {NAME} dialout\n'


def launcher(interpreter: Interpreter) -> str:
    return f'#!/bin/sh\nexec {shlex.quote(str(interpreter.program))} -P -m resilient_fc "$@"\n'


def _word(path: os.PathLike[str]) -> str:
    """For a path that `Interpreter.require_nameable` has passed."""
    return '"' + os.fspath(path).replace("%", "%%") + '"'


def _driver(link: str | None) -> str | None:
    """A serial driver's name in /proc/devices is that of its devices, as with ttyTHS1 on a Jetson."""
    address = parse_address(link) if link else None
    if not isinstance(address, SerialAddress):
        return None
    found = re.fullmatch(r"/dev/(tty[A-Za-z]+)[0-9]+", os.path.realpath(address.device))
    return found[1] if found else None
