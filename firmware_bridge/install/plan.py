"""What installing and undoing would do, worked out from what is there. A step that is done is not planned again,
so the same command finishes what an interruption left.
"""

import contextlib
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from firmware_bridge.daemon.places import find_places
from firmware_bridge.install import contents, files, system
from firmware_bridge.install.files import Author
from firmware_bridge.install.interpreter import Interpreter
from firmware_bridge.install.layout import CONFIG, ENABLED, LAUNCHER, NAME, STATE, SYSUSERS, UNIT, under
from firmware_bridge.toml_file import read_toml
from resilient_fc.errors import InputError

_FILES = (UNIT, CONFIG, LAUNCHER, SYSUSERS)
_KEPT = (Author.EDITOR, Author.STRANGER)


class Step(NamedTuple):
    verb: str
    subject: str
    act: Callable[[], object] | None = None
    """None for what is only said."""
    needs_restart: bool = False


class Target:
    """This system, or the one in a folder. Only this system's service is started and stopped."""

    def __init__(self, root: Path) -> None:
        self.root = Path(os.path.realpath(root))
        for path in (*_FILES, ENABLED, STATE / "any"):
            if not Path(os.path.realpath(self.at(path).parent)).is_relative_to(self.root):
                raise InputError(f"{self.at(path).parent} leads out of {self.root}")

    @property
    def is_live(self) -> bool:
        return self.root == Path("/")

    def at(self, path: Path) -> Path:
        return under(self.root, path)

    def author(self, path: Path) -> Author:
        return files.author(self.at(path))

    def keeps(self, path: Path) -> bool:
        return self.author(path) in _KEPT

    def id_in(self, table: str, name: str = NAME) -> int | None:
        """The number of a user in `passwd`, or of a group in `group`."""
        path = self.at(Path("/etc", table))
        rows = (line.split(":") for line in path.read_text(errors="replace").splitlines()) if path.exists() else ()
        return next((int(row[2]) for row in rows if row[0] == name and len(row) > 2 and row[2].isdecimal()), None)

    @property
    def is_running(self) -> bool:
        return self.is_live and system.service_status() is not None


def installation(target: Target, interpreter: Interpreter, choices: contents.Choices) -> list[Step]:
    steps = []
    has_user = target.id_in("passwd") is not None
    # The file comes first: it is what shows later that the user is ours to remove.
    if not has_user or target.author(SYSUSERS) is not Author.NOBODY:
        steps += _writing(target, SYSUSERS, contents.sysusers(), "which declares the user")
    if not has_user:
        create = partial(system.call, "systemd-sysusers", f"--root={target.root}", target.at(SYSUSERS))
        if target.is_live or (system.is_root() and system.find("systemd-sysusers")):
            steps.append(Step("create", f"the user {NAME}, without a login, in the group dialout", create))
        else:
            steps.append(Step("leave", f"the user {NAME} to systemd-sysusers, which needs root"))
    summary = f"with link {choices.link}, response {choices.response}" + ", refusal to arm" * choices.refuse_arming
    steps += _writing(target, CONFIG, contents.config(choices), summary)
    steps += _writing(target, UNIT, contents.unit(interpreter, choices.link), f"which runs {interpreter.program}")
    steps += _writing(target, LAUNCHER, contents.launcher(interpreter), "which puts the command on everyone's PATH")
    if not os.path.lexists(target.at(ENABLED)):
        steps.append(Step("enable", "the service at boot", partial(files.link, target.at(ENABLED), UNIT)))
    if target.is_live and not target.is_running:
        steps.append(Step("start", "the service", system.start_service))
    elif target.is_live and any(step.needs_restart for step in steps):
        steps.append(Step("restart", "the service"))
    return steps


def _writing(target: Target, path: Path, text: str, purpose: str) -> list[Step]:
    author, place, content = target.author(path), target.at(path), files.stamped(text)
    if author in _KEPT:
        return [Step("keep", f"{place}: {author.value}")]
    if author is Author.INSTALLER and place.read_bytes() == content:
        return []
    write = partial(files.write, place, content, 0o755 if path == LAUNCHER else 0o644)
    return [
        Step("write" if author is Author.NOBODY else "update", f"{place}, {purpose}", write, path in (CONFIG, UNIT))
    ]


def removal(target: Target) -> list[Step]:
    steps = []
    unit = target.author(UNIT)
    if unit is not Author.STRANGER:
        _require_nothing_pending(target)
        if target.is_running:
            steps.append(Step("stop", "the service", partial(_stop, target)))
        if os.path.lexists(target.at(ENABLED)):
            steps.append(Step("disable", "the service at boot", partial(files.remove, target.at(ENABLED))))
    steps += _removing(target, UNIT)
    if unit is Author.STRANGER:
        steps.append(Step("keep", f"its service; sudo systemctl disable --now {NAME} ends it"))
    elif unit is Author.INSTALLER and target.is_live:
        steps.append(Step("reload", "systemd", partial(system.call, "systemctl", "daemon-reload")))
    if unit in _KEPT and target.author(CONFIG) is Author.INSTALLER:
        steps.append(Step("keep", f"{target.at(CONFIG)}: the unit that is kept reads it"))
    else:
        steps += _removing(target, CONFIG)

    folder = target.at(CONFIG.parent)
    others = set(folder.glob("*")) - {files.draft_of(target.at(CONFIG))}
    if target.author(CONFIG) is Author.INSTALLER:
        others.discard(target.at(CONFIG))
    is_in_use = unit in _KEPT or bool(others)
    if folder.is_dir() and not folder.is_symlink() and not is_in_use:
        steps.append(Step("remove", f"{folder}, which is then empty", folder.rmdir))
    has_user = target.id_in("passwd") is not None
    if has_user and (is_in_use or target.author(SYSUSERS) is not Author.INSTALLER):
        why = "files that are kept may need it" if is_in_use else "this command did not create it"
        steps.append(Step("keep", f"the user {NAME}: {why}"))
    else:
        if has_user:
            steps.append(Step("remove", f"the user {NAME}", partial(_remove_user, target)))
        steps += _removing(target, SYSUSERS)
    steps += _removing(target, LAUNCHER)  # last, so that the command is still there to repeat
    if target.at(STATE).exists():
        steps.append(Step("keep", f"{target.at(STATE)}, with the recordings and the calibration"))
    return steps


def _removing(target: Target, path: Path) -> list[Step]:
    author, place = target.author(path), target.at(path)
    gone = [place] * (author is Author.INSTALLER) + [draft for draft in [files.draft_of(place)] if draft.exists()]
    steps = [Step("remove", str(file), partial(files.remove, file)) for file in gone]
    return steps + [Step("keep", f"{place}: {author.value}")] * (author in _KEPT)


def _stop(target: Target) -> None:
    system.stop_service()
    _require_nothing_pending(target)


def _require_nothing_pending(target: Target) -> None:
    """Only a running daemon puts back what a response changed, and GPS may be among it."""
    folders = [STATE]
    with contextlib.suppress(InputError, KeyError, TypeError):  # a broken configuration must not prevent undoing
        folders.append(Path(os.path.normpath(CONFIG.parent / read_toml(target.at(CONFIG))["daemon"]["state_dir"])))
    for folder in folders:
        if os.path.isdir(target.at(folder)) and os.path.exists(journal := find_places(target.at(folder), "").journal):
            raise InputError(
                f"a response changed the autopilot, perhaps turning GPS off, and {journal} lists what is not yet put "
                "back: power the vehicle, disarmed, until the service has removed that file, or put the values back "
                "yourself and move the file away"
            )


def _remove_user(target: Target) -> None:
    state = target.at(STATE)
    if state.is_dir() and state.stat().st_uid == target.id_in("passwd"):
        # Or whoever next gets the user's number could read the flights. systemd hands the folder back on a new install.
        os.chown(state, 0, 0)
    system.call("userdel", *(() if target.root == Path("/") else ("--prefix", target.root)), NAME)
