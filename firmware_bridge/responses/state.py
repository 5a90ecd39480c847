"""The stages of a response, and the wait for the journal that comes before its first change."""

from enum import StrEnum

from firmware_bridge.responses.journal import Journal
from firmware_bridge.responses.output import Outbox

RETRY_S = 3.0
RESUMES_PER_FLIGHT = 2
"""A mission that keeps flying back into the same attack is not resumed for ever."""
_JOURNAL_WAIT_S = 1.0
"""After this the response goes ahead without the journal: the aircraft matters more than its parameters."""


class State(StrEnum):
    WATCHING = "watching"
    ISOLATING = "isolating"
    STEERING = "steering"
    LANDING = "landing"
    STUCK = "stuck"
    HANDS_OFF = "hands_off"
    RESTORING = "restoring"
    HANDING_BACK = "handing_back"


def may_isolate(journal: Journal, waited_s: float, outbox: Outbox) -> bool:
    # Not in the tick that began the write, whose outcome would depend on how the threads were scheduled.
    if waited_s == 0 or (journal.writing and waited_s < _JOURNAL_WAIT_S):
        return False
    if not journal.stored:
        outbox.tell("journal not written: acting without it")
    return True
