"""Lets a command that talks to the autopilot use the installed service's settings and link."""

import argparse
import contextlib
import dataclasses
import os
import sys
from collections.abc import Iterator

from firmware_bridge.config import Config, load_config
from firmware_bridge.daemon.options import config_with_flags
from firmware_bridge.install import system
from firmware_bridge.install.layout import CONFIG, NAME, STATE
from firmware_bridge.link.address import NetworkAddress, SerialAddress, parse_address
from resilient_fc.errors import InputError
from resilient_fc.text import printable


@contextlib.contextmanager
def borrowed_config(arguments: argparse.Namespace) -> Iterator[Config]:
    """The settings for the arguments of `add_link_arguments`, with their link free to open until the end.

    Given neither a link nor a file, they are the service's. A service that holds the link is paused, unless the
    vehicle is armed.
    """
    if arguments.link is None and arguments.config is None and os.path.lexists(CONFIG):
        arguments = argparse.Namespace(**vars(arguments) | {"config": CONFIG})
        _tell(f"Using {CONFIG}.")
    is_services = arguments.config is not None and os.path.realpath(arguments.config) == os.path.realpath(CONFIG)
    config = config_with_flags(arguments)
    if is_services and config.daemon.state_dir is None:
        config = dataclasses.replace(config, daemon=dataclasses.replace(config.daemon, state_dir=STATE))

    installed = _installed_config()
    is_held = _exclude_each_other(config.daemon.link, installed.daemon.link) and system.service_status() is not None
    if is_held and not system.is_root():
        raise InputError(
            f"the service holds {config.daemon.link}, and only root can pause it: run {system.with_sudo()}"
        )
    folder = config.daemon.state_dir
    if is_services and folder and os.path.exists(folder) and not os.access(folder, os.R_OK | os.X_OK):
        raise InputError(f"only root can read the service's files in {folder}: run {system.with_sudo()}")
    if (is_services or is_held) and (action := config.response.action) != installed.response.action:
        _tell(
            f"The service is set to {installed.response.action}. To change it: sudo {NAME} install --response {action}"
        )
    if not is_held:
        yield config
        return
    with system.service_paused():
        _tell("The service is paused until this command ends. Do not take off.")
        yield config


def _installed_config() -> Config:
    try:
        return load_config(CONFIG)
    except InputError:  # then no service runs on it
        return Config()


def _exclude_each_other(link: str | None, other: str | None) -> bool:
    if link is None or other is None:
        return False
    first = parse_address(link)
    try:
        second = parse_address(other)
    except InputError:
        return False
    if isinstance(first, SerialAddress) and isinstance(second, SerialAddress):
        return os.path.realpath(first.device) == os.path.realpath(second.device)
    if isinstance(first, NetworkAddress) and isinstance(second, NetworkAddress):
        return first.scheme == second.scheme == "udpin" and first.port == second.port
    return False


def _tell(text: str) -> None:
    print(printable(text), file=sys.stderr)
