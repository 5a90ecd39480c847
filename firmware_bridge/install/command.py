"""`resilient-fc install`."""

import argparse
import contextlib
import json
import os
import stat
import sys
from collections.abc import Callable
from pathlib import Path

from firmware_bridge.config import Config, load_config
from firmware_bridge.daemon.options import add_arming_argument
from firmware_bridge.install import plan, ports, system
from firmware_bridge.install.contents import Choices
from firmware_bridge.install.files import Author
from firmware_bridge.install.interpreter import REMEDY, Interpreter, is_hidden, this_interpreter
from firmware_bridge.install.layout import CONFIG, NAME, UNIT
from firmware_bridge.install.plan import Step, Target
from firmware_bridge.install.search import find_link
from firmware_bridge.link.address import LINK_FORMS, SerialAddress, parse_address
from firmware_bridge.responses.settings import ACTIONS
from resilient_fc.errors import InputError
from resilient_fc.text import print_any_letter, printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    link = parser.add_mutually_exclusive_group()
    link.add_argument("--link", metavar="LINK", help=f"skip the search and use {LINK_FORMS}")
    link.add_argument("--port", action="append", metavar="DEVICE", help="search only this port; may be repeated")
    link.add_argument("--undo", "--uninstall", action="store_true", help="remove what this command wrote")
    parser.add_argument(
        "--response", choices=ACTIONS, help="what to do in an emergency (default: as installed, at first report)"
    )
    add_arming_argument(parser)
    parser.add_argument("-y", "--yes", action="store_true", help="do not ask")
    parser.add_argument("--dry-run", action="store_true", help="only show what would be done")
    parser.add_argument("--root", metavar="DIR", default="/", help="install into the system in DIR, and start nothing")
    parser.add_argument("--python", type=Path, metavar="PATH", help="with --root: that system's Python (default: this)")
    parser.epilog = "Exit status: 0 done, 1 declined, 2 failed. Repeating it is safe, and edited files are kept."


def run(arguments: argparse.Namespace) -> int:
    print_any_letter()
    if not os.path.isdir(arguments.root):
        raise InputError(f"--root {arguments.root!r} is not a folder")
    if arguments.undo and (arguments.response or arguments.python or arguments.refuse_arming is not None):
        raise InputError("--undo takes only --yes, --dry-run and --root")
    try:
        target = Target(Path(arguments.root))
        if target.is_live and arguments.python:
            raise InputError("--python goes with --root; here, run this command with the Python that is meant")
        if target.is_live and not arguments.dry_run:
            if not system.is_root():
                raise InputError(f"this needs root: run {system.with_sudo()}")
            if not system.has_systemd():
                raise InputError("systemd is not running here; to prepare an image, mount it and give --root")
        return _undo(target, arguments) if arguments.undo else _install(target, arguments)
    except BrokenPipeError:
        return 1  # nobody saw the plan, so it was not carried out, or not all of it
    except OSError as error:
        raise InputError(
            f"{error.filename or 'install'}: {error.strerror}; mend that and repeat the command"
        ) from error


def _install(target: Target, arguments: argparse.Namespace) -> int:
    interpreter = _interpreter(target, arguments.python)
    config = load_config(None if target.author(CONFIG) is Author.NOBODY else target.at(CONFIG))
    response = arguments.response or config.response.action
    _require_writable(target, "response", "action", config.response.action, response)
    refuse_arming = config.daemon.refuse_arming if arguments.refuse_arming is None else arguments.refuse_arming
    _require_writable(target, "daemon", "refuse_arming", config.daemon.refuse_arming, refuse_arming)
    link = _choose_link(target, config, arguments)
    _require_writable(target, "daemon", "link", config.daemon.link, link)
    if target.is_live:
        _look_at_port(target, link, is_new=link != config.daemon.link)
    status = _carry_out(
        lambda: plan.installation(target, interpreter, Choices(link, response, refuse_arming)), arguments
    )
    if status == 0 and not arguments.dry_run:
        if target.is_live:
            is_edited = target.keeps(CONFIG) or target.keeps(UNIT)
            settings = (
                f". After an edit, run sudo systemctl restart {NAME}" if is_edited else f", with response {response}"
            )
            print(f"The service is running{settings}.\nNext: sudo {NAME} check --fix")
        else:
            _say(f"The service starts when {target.root} boots. It needs resilient-fc in {interpreter.program} there.")
    return status


def _undo(target: Target, arguments: argparse.Namespace) -> int:
    if target.is_live and target.author(UNIT) is not Author.STRANGER:
        system.require_disarmed()
    had_service = target.author(UNIT) in (Author.INSTALLER, Author.EDITOR)
    status = _carry_out(lambda: plan.removal(target), arguments)
    if status == 0 and had_service:
        print("The autopilot keeps what check --fix set, such as a refusal to arm: load the .param file that it saved.")
    return status


def _interpreter(target: Target, named: Path | None) -> Interpreter:
    interpreter = Interpreter(named, tuple(named.parents[1:2])) if named else this_interpreter()
    if target.keeps(UNIT):
        return interpreter
    interpreter.require_nameable()
    if target.is_live:
        interpreter.require_daemon()
    if not named and (closed := interpreter.closed_path(target.id_in("group"))):
        cause = f"the user {NAME} could not run {interpreter.program}, since {closed} is closed to other users"
        if target.is_live:
            raise InputError(f"{cause}: open it with chmod -R o+rX, or {REMEDY}")
        _say(f"Warning: {cause}.")
    return interpreter


def _choose_link(target: Target, config: Config, arguments: argparse.Namespace) -> str | None:
    known = config.daemon.link
    if arguments.link is not None:
        device = _device(arguments.link)
        if device and not device.is_absolute():
            raise InputError(f"the service needs the full path of {device}")
        return str(arguments.link)
    if arguments.port is None and (known or (target.keeps(CONFIG) and target.keeps(UNIT))):
        return known  # a unit of the user's own may name the link itself
    named = [Path(os.path.abspath(port)) for port in arguments.port or ()]
    device = _device(known)
    if device and target.is_running and os.path.realpath(device) in map(os.path.realpath, named):
        return known
    if target.is_live and not system.is_root():
        raise InputError(f"only root can see which ports are in use: give --link, or run {system.with_sudo()}")
    return find_link(named or ports.candidates(target.root), target.root)


def _device(link: str | None) -> Path | None:
    address = None if link is None else parse_address(link)
    return Path(address.device) if isinstance(address, SerialAddress) else None


def _require_writable(target: Target, table: str, key: str, present: object, wanted: object) -> None:
    if wanted != present and target.keeps(CONFIG):
        raise InputError(
            f"{target.at(CONFIG)} is not changed, since {target.author(CONFIG).value}: "
            f"set {key} = {json.dumps(wanted)} under [{table}] there, then run sudo systemctl restart {NAME}"
        )


def _look_at_port(target: Target, link: str | None, is_new: bool) -> None:
    """The service waits for a port that it cannot open, so it would start and guard nothing."""
    if (device := _device(link)) is None:
        return
    if is_hidden(device) and not target.keeps(UNIT):
        raise InputError(f"the service cannot see {device}: give the port's name under /dev")
    if not device.exists():
        _say(f"Warning: {device} is absent, and the service waits for it. To search again, give --port.")
    elif cause := ports.occupation(device, target.root, but_for_service=True):
        if is_new:
            raise InputError(f"{device} is not free, since {cause}")
        _say(f"Warning: {device} is not free, since {cause}.")
    else:
        status = device.stat()
        is_member = status.st_gid in (target.id_in("group", "dialout"), target.id_in("group"))
        if ~(status.st_mode >> 3 if is_member else status.st_mode) & (stat.S_IROTH | stat.S_IWOTH):
            _say(f"Warning: the service cannot open {device} until a udev rule gives it group dialout and mode 660.")


def _carry_out(make_plan: Callable[[], list[Step]], arguments: argparse.Namespace) -> int:
    steps = make_plan()
    has_work = any(step.act for step in steps)
    print("This will:" if has_work else "Nothing needs to change.")
    for step in steps:
        _say(f"  {step.verb:<7} {step.subject}")
    if arguments.dry_run or not has_work:
        return 0
    if not arguments.yes:
        if not _agrees():
            print("Nothing was changed.")
            return 1
        if [step[:2] for step in make_plan()] != [step[:2] for step in steps]:
            raise InputError("the system changed while the question was open, so nothing was done: repeat the command")
    with contextlib.ExitStack() as stack:
        stack.callback(os.umask, os.umask(0o022))  # the service must get into the folders that are made
        if any(step.verb == "restart" for step in steps):
            stack.enter_context(system.service_paused())
        for step in steps:
            if step.act:
                step.act()
    print("Done.")
    return 0


def _agrees() -> bool:
    if not (sys.stdin and sys.stdin.isatty()):
        raise InputError("nothing was changed, since there is no terminal to ask on: add --yes")
    try:
        return input("Go ahead? [y/N] ").strip().lower() in ("y", "yes")
    except (EOFError, UnicodeError):
        return False


def _say(text: str) -> None:
    print(printable(text), flush=True)
