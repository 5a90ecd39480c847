"""Copies of the estimate that navigate without GPS and without the autopilot's attitude.

They are renewed in turn. A slow attack drags the estimate along but not them: they expose it, and one takes over.
"""

from typing import TYPE_CHECKING

from resilient_fc.reference.monitor.arithmetic import power
from resilient_fc.reference.monitor.detector import Test
from resilient_fc.reference.monitor.filter import POSITION, Filter
from resilient_fc.reference.monitor.receiver import Fix

if TYPE_CHECKING:
    from resilient_fc.reference.monitor.monitor import ReferenceMonitor

COUNT = 2


class Witnesses:
    def __init__(self, m: "ReferenceMonitor") -> None:
        self.m, self.c = m, m.c
        self.filters: list[Filter] = []

    def step_one(self) -> None:
        if self.m.trust.trusted:
            furthest_behind = max(self.filters, key=lambda witness: witness.owed.elapsed_s)
            if furthest_behind.owed.elapsed_s >= self.c.WITNESS_STEP_S:
                furthest_behind.step(trusts_autopilot=False)

    def renew_all(self) -> None:
        self.filters = [self.m.estimate.copy() for _ in range(COUNT)]

    def renew_oldest(self) -> None:
        ages_s = [witness.coasted_s for witness in self.filters]
        if min(ages_s) >= self.c.WITNESS_PERIOD_S:
            self.filters[ages_s.index(max(ages_s))] = self.m.estimate.copy()

    def fall_back(self, fix: Fix, test: Test) -> None:
        """Takes out of the estimate what the attack may have put in. A step was never used."""
        m, c = self.m, self.c
        if test not in (Test.VELOCITY, Test.DRIFT, Test.SLIP):
            return
        witness = self._before(c.VELOCITY_ATTACK_AGE_S if test is Test.VELOCITY else 2 * c.WITNESS_PERIOD_S)
        odds = self._position_lied(witness, fix)
        if test is Test.SLIP and fix.has_velocity and odds > -c.CLEAR_ODDS:
            honest_m, doubt = fix.position_m - m.detector.slip_m, c.CLEAR_DOUBT if odds > c.CLEAR_ODDS else 1
            m.estimate.x[POSITION] += honest_m - m.estimate.expected(fix.age_s).position_m
            m.estimate.doubt(doubt * m.detector.slip_m, doubt * m.detector.slip_mps)
        else:
            m.estimate = witness.copy()

    def _before(self, attack_age_s: float) -> Filter:
        """The youngest filter that is older than the attack, or else the oldest."""
        by_age = sorted([self.m.estimate, *self.filters], key=lambda each: each.coasted_s)
        return next((each for each in by_age if each.coasted_s >= attack_age_s), by_age[-1])

    def _position_lied(self, witness: Filter, fix: Fix) -> float:
        """Position and velocity disagree: the log-odds, by the witness, that it is the position that lies."""
        expected = witness.expected(fix.age_s)
        reported = fix.velocity_mps - expected.velocity_mps
        return (power(reported + self.m.detector.slip_mps) - power(reported)) / (expected.velocity_variance + 0.01)
