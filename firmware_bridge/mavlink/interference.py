"""What a receiver says of spoofing and jamming, by whichever way it comes. Links and logs share this.

One spoofer reaches every antenna, so the worst word of any receiver counts. The monitor itself warns of a fix that
is flagged as spoofed; every other change becomes a `ReceiverNews`.
"""

import math
from collections.abc import Mapping
from enum import IntEnum
from typing import Literal

from resilient_fc.samples import ReceiverNews

Threat = Literal["spoofing", "jamming"]


class Level(IntEnum):
    CLEAR = 0
    MITIGATED = 1
    DETECTED = 2


States = Mapping[int, Level]
"""The meaning of each value of a state field. Any other value is "unknown"."""
STATES: States = {1: Level.CLEAR, 2: Level.MITIGATED, 3: Level.DETECTED}
"""Of GNSS_INTEGRITY, and of PX4 from 1.17. As u-blox's jamming state, 2 is "visible, but the fix is good"."""
UBLOX_SPOOFING: States = {**STATES, 2: Level.DETECTED}
"""Of PX4 up to 1.16 and of Inertial Labs, where 2 is "indicated" and 3 "indicated in several ways"."""

Announcement = Mapping[Threat, Level]
_SPOOFED: Announcement = {"spoofing": Level.DETECTED}
_JAMMED: Announcement = {"jamming": Level.DETECTED}
_FUSED_AGAIN: Announcement = {"spoofing": Level.CLEAR, "jamming": Level.CLEAR}

# PX4's estimatorCheck.cpp. It sends a text only to a ground station's port, and the event of the same news to all.
_PX4_NEWS = (
    ("gnss_warning_spoofing", b"GNSS signal spoofed", _SPOOFED),  # from 1.16
    ("gnss_warning_jamming", b"GNSS signal jammed", _JAMMED),  # from 1.17
    ("gps_spoofing_indicated", b"GPS reports spoofing indicated", _SPOOFED),  # up to 1.16
    ("gps_multiple_spoofing_indicated", b"GPS reports multiple spoofing indicated", _SPOOFED),
    ("gps_jamming_critical", b"GPS reports critical jamming state", _JAMMED),  # up to 1.16
    ("gps_jamming_critical", b"GPS jamming detected", _JAMMED),  # from 1.17
    ("gps_spoofed", b"GPS signal spoofed", _SPOOFED),  # before arming
    ("gps_jammed", b"GPS signal jammed", _JAMMED),
    ("gnss_fusion_started", b"GNSS data fusion started", _FUSED_AGAIN),
)
_TEXTS: dict[bytes, Announcement] = {
    **{text: news for _, text, news in _PX4_NEWS},
    # Of ArduPilot's drivers, only that of Inertial Labs passes a flag on.
    b"GNSS spoofing indicated": _SPOOFED,
    b"GNSS multiple spoofing indicated": _SPOOFED,
    b"GNSS no spoofing": {"spoofing": Level.CLEAR},
    b"GNSS jamming indicated and no fix": _JAMMED,
    b"GNSS no jamming": {"jamming": Level.CLEAR},
}

_ANNOUNCEMENT_LASTS_S = 60.0  # it is made once, and often nothing tells of its end
_JAMMING_LASTS_S = 10.0  # the state flickers at the edge of a jammer's reach
_REASONS: dict[tuple[Threat, Level], str] = {
    ("spoofing", Level.MITIGATED): "the receiver has mitigated spoofing",
    ("jamming", Level.MITIGATED): "the receiver copes with some jamming",
    ("jamming", Level.DETECTED): "the receiver reports jamming",
}
_ENDS: dict[Threat, str] = {
    "spoofing": "the receiver trusts its signal again",
    "jamming": "the receiver's interference has ended",
}


def px4_event_id(name: str) -> int:
    """The low 24 bits of the name's FNV-1a hash, under the autopilot's component id."""
    digest = 0x811C9DC5
    for byte in name.encode():
        digest = (digest ^ byte) * 0x01000193 & 0xFFFFFFFF
    return digest & 0xFFFFFF | 1 << 24


_EVENTS = {px4_event_id(f"check_estimator_{name}"): news for name, _, news in _PX4_NEWS}


class _Flag:
    def __init__(self, lasts_s: float) -> None:
        self.told = Level.CLEAR
        self.state_t = -math.inf
        self.lasts_s = lasts_s
        self.until = {Level.DETECTED: -math.inf, Level.MITIGATED: -math.inf}

    def level(self, t: float) -> Level:
        return next((level for level, until in self.until.items() if t <= until), Level.CLEAR)


class Interference:
    """A raised state stands for `lasts_s`, which must be longer than the period of its slowest source."""

    def __init__(self, lasts_s: float) -> None:
        self._flags: dict[Threat, _Flag] = {"spoofing": _Flag(lasts_s), "jamming": _Flag(_JAMMING_LASTS_S)}

    @property
    def spoofed_until_t(self) -> float:
        return self._flags["spoofing"].until[Level.DETECTED]

    @property
    def calm_after_t(self) -> float:
        """After this time, a state that is clear or unknown is no news."""
        flags = self._flags.values()
        return max(max(flag.until.values()) if flag.told == Level.CLEAR else math.inf for flag in flags)

    def is_spoofed(self, t: float) -> bool:
        return t <= self.spoofed_until_t

    def is_jammed(self, t: float) -> bool:
        return t <= self._flags["jamming"].until[Level.DETECTED]

    def states(self, t: float, spoofing: Level | None, jamming: Level | None) -> tuple[ReceiverNews, ...]:
        """Take a report that is repeated for as long as it holds. None is "unknown"."""
        news: tuple[ReceiverNews, ...] = ()
        for (threat, flag), level in zip(self._flags.items(), (spoofing, jamming), strict=True):
            if level is not None:
                if t - flag.state_t > flag.lasts_s:  # an announcement no longer needs to stand
                    flag.until = {raised: min(until, t + flag.lasts_s) for raised, until in flag.until.items()}
                flag.state_t = t
                news += self._take(t, threat, level, flag.lasts_s)
        return news

    def text(self, t: float, text: bytes) -> tuple[ReceiverNews, ...]:
        """Take a text of the autopilot's. It may have a prefix, such as "Preflight Fail: " or a module's name."""
        phrase = text.partition(b"\0")[0].rpartition(b": ")[2].rpartition(b"] ")[2].strip()
        return self._announce(t, _TEXTS.get(phrase, {}))

    def event(self, t: float, px4_id: int) -> tuple[ReceiverNews, ...]:
        return self._announce(t, _EVENTS.get(px4_id, {}))

    def _announce(self, t: float, announcement: Announcement) -> tuple[ReceiverNews, ...]:
        news: tuple[ReceiverNews, ...] = ()
        for threat, level in announcement.items():
            flag = self._flags[threat]
            if t - flag.state_t <= flag.lasts_s:
                continue  # the state itself is being reported, and tells of its end as well
            if level == Level.CLEAR:
                flag.until = dict.fromkeys(flag.until, -math.inf)
            else:
                flag.told = flag.level(t)  # one that lapsed in silence is news again
            news += self._take(t, threat, level, _ANNOUNCEMENT_LASTS_S)
        return news

    def _take(self, t: float, threat: Threat, level: Level, lasts_s: float) -> tuple[ReceiverNews, ...]:
        flag = self._flags[threat]
        if level != Level.CLEAR:
            flag.until[level] = t + lasts_s
        before, flag.told = flag.told, flag.level(t)
        reason = _ENDS[threat] if flag.told == Level.CLEAR else _REASONS.get((threat, flag.told))
        return (ReceiverNews(t, reason),) if reason and flag.told != before else ()
