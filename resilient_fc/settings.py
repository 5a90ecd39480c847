"""Declares settings with their unit and range, so that one check serves the API and the configuration file."""

import dataclasses
import math
import unicodedata
from collections.abc import Sequence
from typing import Any

from resilient_fc.errors import InputError


def number(default: float | None, low: float, high: float, unit: str) -> Any:
    """A dataclass field that holds a number from `low` to `high`."""
    return dataclasses.field(default=default, metadata={"range": (low, high), "unit": unit})


def choice(default: str, choices: Sequence[str]) -> Any:
    """A dataclass field that holds one of a few words."""
    return dataclasses.field(default=default, metadata={"choices": tuple(choices)})


def as_choice(text: str) -> str:
    """Choices are declared in lower case, and read in any case and in full-width letters."""
    return unicodedata.normalize("NFKC", text).strip().lower()


def validate(settings: Any) -> None:
    """Raise InputError for the first field of a dataclass that breaks its declaration. Choices become lower case."""
    for field in dataclasses.fields(settings):
        value = getattr(settings, field.name)
        if value is None and field.default is None:
            continue
        if choices := field.metadata.get("choices"):
            if not isinstance(value, str) or as_choice(value) not in choices:
                raise InputError(f"{field.name} must be one of {', '.join(choices)}, not {value!r}")
            object.__setattr__(settings, field.name, as_choice(value))  # the dataclass may be frozen
        if "range" in field.metadata:
            low, high = field.metadata["range"]
            is_number = isinstance(value, int | float) and not isinstance(value, bool)
            if not (is_number and low <= value <= high and math.isfinite(value)):
                span = f"{low:g} to {high:g} {field.metadata['unit']}".rstrip()
                raise InputError(f"{field.name} must be a number from {span}, not {value!r}")
