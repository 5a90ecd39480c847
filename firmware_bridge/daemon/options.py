"""The arguments that say how to reach the vehicle, for every command that opens a link."""

import argparse
import dataclasses
from pathlib import Path

from firmware_bridge.config import Config, add_config_arguments, config_from_arguments
from firmware_bridge.daemon.settings import DaemonSettings
from firmware_bridge.link import LINK_FORMS, Link, open_link
from firmware_bridge.mavlink.signing import Signing, read_key
from firmware_bridge.responses.settings import ACTIONS
from resilient_fc.errors import InputError


def add_link_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("link", nargs="?", metavar="LINK", help=LINK_FORMS)
    add_config_arguments(parser)
    parser.add_argument("--response", choices=ACTIONS, help="what to do in an emergency (default report)")
    add_arming_argument(parser)
    parser.add_argument("--system", type=int, metavar="ID", help="the vehicle's system id (default: the first heard)")
    parser.add_argument("--signing-key", type=Path, metavar="FILE", help="sign, and ignore what is not signed with it")
    parser.add_argument(
        "--state-dir", type=Path, metavar="DIR", help="for state and recordings (default ~/.local/state/resilient-fc)"
    )
    parser.add_argument(
        "--calibration", type=Path, metavar="FILE", help="the vehicle's calibration (default: that in the state folder)"
    )


def add_arming_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--refuse-arming", action=argparse.BooleanOptionalAction, help="refuse to arm during an alarm")


def config_with_flags(arguments: argparse.Namespace) -> Config:
    config = config_from_arguments(arguments)
    flags = {
        "link": arguments.link,
        "system_id": arguments.system,
        "signing_key_file": arguments.signing_key,
        "state_dir": arguments.state_dir,
        "calibration_file": arguments.calibration,
        "refuse_arming": arguments.refuse_arming,
    }
    daemon = dataclasses.replace(config.daemon, **{key: value for key, value in flags.items() if value is not None})
    response = dataclasses.replace(config.response, action=arguments.response or config.response.action)
    return dataclasses.replace(config, daemon=daemon, response=response)


def link_for(settings: DaemonSettings) -> Link:
    if settings.link is None:
        raise InputError(f"name the link: {LINK_FORMS}")
    return open_link(settings.link)


def signing_for(settings: DaemonSettings) -> Signing | None:
    return Signing(read_key(settings.signing_key_file)) if settings.signing_key_file else None
