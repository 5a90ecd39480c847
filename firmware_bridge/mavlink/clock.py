"""Judges a stamp that does not fit the autopilot's clock: a fault, a gap in the link, a backlog or a reboot."""

import math
from enum import Enum, auto

from firmware_bridge.mavlink.native import lib
from resilient_fc._native import Struct

MILLISECOND_WRAP_S = 2**32 / 1e3

LATE_S: float = lib.RFC_MAV_LATE_US / 1e6
"""How far a stamp may lie behind the newest and still be taken for a packet that was overtaken."""
LEAP_S: float = lib.RFC_MAV_LEAP_US / 1e6
"""A longer step forward needs a second stamp, so that one wrong stamp cannot put all later data in the past."""

# Taking old packets for a reboot would make the monitor forget an attack, so the new clock must run for a while
# with no word from the old one: longer if the vehicle is armed, and longer still if that clock is already far on.
_REBOOT_STAMPS = 3
_REBOOT_PROOF_S = 1.0
_REBOOT_PROOF_ARMED_S = 3.0
_REBOOT_PROOF_ARMED_LATE_S = 30.0
# A short step back to a late time is a backlog from a second route: a reboot would show an early time.
_EARLY_S = 60.0
_BACKLOG_S = 30.0


class Verdict(Enum):
    DOUBT = auto()
    LEAP = auto()
    REBOOT = auto()


class RivalClock:
    """Counts stray stamps towards another timeline."""

    def __init__(self) -> None:
        self.first_t = -math.inf
        """Where that began, by its own stamps."""
        self._first_us = self._last_us = self._stamps = 0

    def weigh(self, clock: Struct, armed: bool) -> Verdict:
        """Take the stamp that the reader's `rfc_mav_clock` has just refused."""
        stray_us = clock.stray_us
        if clock.strays == 1 or not -LATE_S <= (stray_us - self._last_us) / 1e6 <= LEAP_S:
            self._first_us = self._last_us = stray_us
            self.first_t, self._stamps = (stray_us - clock.wraps_us) / 1e6, 1
            return Verdict.DOUBT
        if stray_us <= self._last_us:
            return Verdict.DOUBT
        self._last_us = stray_us
        self._stamps += 1
        if stray_us > clock.reference_us:
            return Verdict.LEAP
        early = self.first_t < _EARLY_S
        proof_s = (_REBOOT_PROOF_ARMED_S if early else _REBOOT_PROOF_ARMED_LATE_S) if armed else _REBOOT_PROOF_S
        proven = (stray_us - self._first_us) / 1e6 >= proof_s and self._stamps >= _REBOOT_STAMPS
        plausible = early or (clock.reference_us - stray_us) / 1e6 > _BACKLOG_S
        return Verdict.REBOOT if proven and plausible else Verdict.DOUBT
