"""Writes the guard firmware's `words.h` from the daemon's own tables: `python -m hil.port.words`."""

import json
from collections.abc import Iterable, Iterator
from typing import get_args

from firmware_bridge.mavlink.interference import _ENDS, _EVENTS, _REASONS, _TEXTS, STATES, Announcement, Level, Threat
from hil.port.build import CSRC
from resilient_fc.events import ALARMS, describe
from resilient_fc.status import Health

HEADER = CSRC / "ports" / "guard" / "words.h"
_THREATS: tuple[Threat, ...] = get_args(Threat)
_FIRST_SET_ASIDE_BIT = 15


def _string(text: str | None) -> str:
    return json.dumps(text) if text else "NULL"


def _rows(rows: Iterable[Iterable[str | None]]) -> Iterator[str]:
    return ("{" + ", \\\n     ".join(map(_string, row)) + "}" for row in rows)


def _levels(announcement: Announcement) -> str:
    """As the states of GNSS_INTEGRITY."""
    states = {level: state for state, level in STATES.items()}
    return "{{" + ", ".join(str(states[announcement[t]] if t in announcement else 0) for t in _THREATS) + "}}"


def _warning(bit: int, health: dict[str, Health]) -> str | None:
    ((kind, reason),) = describe(1 << bit, 0, 0.0, health)
    return reason if kind == "warning" else None


def header() -> str:
    tables = {
        ("WORDS_OF_ALARMS", "By rfc_test."): map(json.dumps, ALARMS.values()),
        ("WORDS_OF_WARNINGS", "By the bit of rfc_event."): (
            _string(_warning(bit, {})) for bit in range(_FIRST_SET_ASIDE_BIT)
        ),
        ("WORDS_OF_RECEIVERS_SET_ASIDE", "By receiver and rfc_health."): _rows(
            [_warning(bit, {}), *(_warning(bit, {sensor: health}) for health in get_args(Health))]
            for bit, sensor in enumerate(("gps", "second_gps"), _FIRST_SET_ASIDE_BIT)
        ),
        ("WORDS_OF_INTERFERENCE", "By threat, and the level that it has come to."): _rows(
            [_ENDS[threat] if level == Level.CLEAR else _REASONS.get((threat, level)) for level in Level]
            for threat in _THREATS
        ),
        ("WORDS_OF_AUTOPILOTS", "What each phrase says of spoofing and of jamming."): (
            f"{{{_string(phrase.decode())}, {_levels(said)}}}" for phrase, said in _TEXTS.items()
        ),
        ("EVENTS_OF_PX4", "The same for each event."): (
            f"{{{number:#x}u, {_levels(said)}}}" for number, said in _EVENTS.items()
        ),
    }
    return "\n".join(
        [
            "/* Generated from the daemon's tables by `python -m hil.port.words`. Do not edit. */",
            "#ifndef RFC_GUARD_WORDS_H\n#define RFC_GUARD_WORDS_H\n",
            *(
                f"/* {meaning} */\n#define {name} \\\n    " + ", \\\n    ".join(items) + "\n"
                for (name, meaning), items in tables.items()
            ),
            "#endif\n",
        ]
    )


if __name__ == "__main__":
    HEADER.write_text(header(), encoding="utf-8")
