"""The errors that the project raises on purpose."""

import importlib
from types import ModuleType


class CoreError(ValueError):
    """The C core refused its input. Its state is as it was before the call."""


class InputError(ValueError):
    """Bad usage or unreadable input. The command line prints the message on one line and exits with 2."""


def require_extra(module: str, purpose: str) -> ModuleType:
    """Import a module that comes with the `all` extra, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as cause:
        raise InputError(
            f"{purpose} needs {module.partition('.')[0]}: install the extra resilient-fc[all], "
            "for example with pip install '.[all]' in the source folder"
        ) from cause
