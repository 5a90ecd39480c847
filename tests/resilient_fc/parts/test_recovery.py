"""The rules for taking GPS back, one at a time, on fixes that lie exactly where a test puts them."""

import pytest

from .core import c, close

DT = 0.5
BOUND_M = 20.0


class Case:
    """The case against GPS after an outage. Unless a test says otherwise, GPS then follows the vehicle."""

    def __init__(self, outage_s=10, imu_heard=True, speed_mps=0):
        self.recovery, self.offset_m, self.gap_s = c.new("rfc_recovery"), 0j, outage_s
        c.rfc_recovery_open(self.recovery, 0, 0)
        c.rfc_recovery_pass(self.recovery, round(outage_s * 1e6), imu_heard, False, speed_mps)
        self.usual = {"bound_m": BOUND_M, "velocity_bound_mps": 5, "hideable_m": 1e9, "following": c.MOTION_FOLLOWED}

    @classmethod
    def alarmed(cls, test, seen_m=0j):
        case = cls(outage_s=0)
        c.rfc_recovery_accuse(case.recovery, getattr(c, f"RFC_TEST_{test}"), seen_m, c.JUMP_M)
        case.offset_m, case.usual["alarmed"] = seen_m, True
        case.recovery.latest_m = seen_m
        return case

    def hear(self, step_m=0j, at_m=None, ratios=(), fix=(), **changes):
        """GPS steps by `step_m`. With `at_m`, it is the estimate that has moved."""
        self.offset_m = self.offset_m + step_m if at_m is None else at_m
        interval_us, self.gap_s = round((DT + self.gap_s) * 1e6), 0
        fix = c.new("rfc_fix", step_m=step_m, scatter=1, interval_us=interval_us, has_velocity=True).set(**dict(fix))
        monitor = c.new("rfc_monitor")
        for test, ratio in {"JUMP": abs(step_m) / c.JUMP_M, **dict(ratios)}.items():
            monitor.pointer.ratios[getattr(c, f"RFC_TEST_{test}")] = ratio
        hearing = c.new("rfc_hearing", fix=fix, ratios=monitor.pointer.ratios, offset_m=self.offset_m)
        c.rfc_recovery_pass(self.recovery, round(DT * 1e6), True, False, 0)
        verdict = c.rfc_recovery_hear(self.recovery, hearing.set(**{**self.usual, **changes}))
        self.ratio = c.rfc_recovery_ratio(self.recovery, hearing)
        return verdict

    def wait_s(self, limit_s=25, **fix):
        """How long it takes until GPS is cleared, or None."""
        return next((n * DT for n in range(round(limit_s / DT)) if self.hear(**fix) == c.VERDICT_CLEARED), None)


def test_gps_within_the_bound_is_cleared_after_a_probation_that_an_alarm_or_a_calm_vehicle_lengthens():
    plain, calm = Case(30).wait_s(at_m=BOUND_M * 1j), Case(30).wait_s(following=c.MOTION_TOO_CALM)
    assert 1 < plain < Case.alarmed("ALTITUDE").wait_s() < calm < Case.alarmed("SLIP", 5j).wait_s()
    assert Case(6).wait_s(following=c.MOTION_TOO_CALM) < calm < Case(600).wait_s(following=c.MOTION_TOO_CALM) < 20
    assert Case(30, imu_heard=False).wait_s(following=c.MOTION_TOO_CALM) == plain


@pytest.mark.parametrize(
    "amiss",
    [
        {"at_m": 1.6 * BOUND_M},
        {"velocity_error_mps": 6},
        {"step_m": 1.5j, "at_m": 0j},
        {"ratios": {"ALTITUDE": 1.1}},
        {"ratios": {"STANDSTILL": 0.1}},
        {"ratios": {"LAUNCH_AREA": 2}},
        {"at_m": 10j, "hideable_m": BOUND_M + 9},
        {"at_m": 100j, "bound_m": 500},
    ],
    ids=str,
)
def test_gps_is_not_cleared_while_anything_is_amiss(amiss):
    assert Case().wait_s(**amiss) is None


@pytest.mark.parametrize("excuse", [{"scatter": 3}, {"timing_variance": 30}, {"unseen_variance": 100}], ids=str)
def test_a_rough_receiver_may_slip_more_on_probation(excuse):
    assert Case().wait_s(step_m=1.5j, at_m=0j, fix=excuse) is not None


def test_gps_beyond_the_bound_is_wrong_and_a_rough_receiver_gets_a_margin():
    edge_m = c.RETURN_ALARM * BOUND_M + c.CREEP_M
    case = Case()
    assert (case.hear(at_m=edge_m - 1), case.ratio) == (c.VERDICT_OPEN, close(1 - 1 / edge_m))
    assert (case.hear(at_m=edge_m + 1), case.ratio > 1) == (c.VERDICT_WRONG, True)
    assert Case().hear(at_m=edge_m + c.JUMP_M - 1, fix={"scatter": 2}) == c.VERDICT_OPEN
    assert Case().hear(at_m=edge_m + c.JUMP_M + 1, fix={"scatter": 2}) == c.VERDICT_WRONG


def test_gps_that_ignored_the_motion_is_not_cleared_by_a_calm_that_follows():
    case = Case()
    assert case.wait_s(5, following=c.MOTION_IGNORED) is None
    assert case.wait_s(following=c.MOTION_TOO_CALM) is None
    assert case.wait_s() is not None


def test_a_longer_outage_or_a_failed_link_lets_gps_return_further_off():
    far = {"at_m": 150j, "bound_m": 500}
    assert Case(10).wait_s(**far) is None
    assert Case(40).wait_s(**far) is not None
    assert Case(10, imu_heard=False, speed_mps=15).wait_s(**far, hideable_m=80) is not None
    assert Case(10, imu_heard=False, speed_mps=7).wait_s(**far, hideable_m=80) is None


def test_the_operator_is_asked_once_about_gps_that_fits_and_cannot_be_cleared():
    case = Case()
    case.wait_s(5, at_m=100j, bound_m=500)
    assert not c.rfc_recovery_ask(case.recovery)
    case.wait_s(20, bound_m=500)
    assert [c.rfc_recovery_ask(case.recovery) for _ in range(2)] == [True, False]


@pytest.mark.parametrize("bound_m", [BOUND_M, 1e4])
def test_an_offset_that_jumped_in_is_refused_until_it_is_seen_to_go(bound_m):
    case = Case.alarmed("JUMP", 100j)
    c.rfc_recovery_refute(case.recovery)
    assert case.wait_s(bound_m=bound_m) is None
    for step_m in (100j, -160j, 100 + 0j):
        case.hear(step_m, bound_m=bound_m)
        assert (case.wait_s(8, bound_m=bound_m), case.ratio > 1) == (None, True)
    case.hear(-case.offset_m, bound_m=bound_m)
    assert case.wait_s(bound_m=bound_m) is not None


def test_a_glitch_may_fade_at_first_but_later_small_steps_do_not_add_up():
    def fades(after_s):
        case = Case.alarmed("JUMP", 20j)
        case.wait_s(after_s)
        case.wait_s(5, step_m=-2j)
        return case.wait_s() is not None

    assert (fades(1), fades(20)) == (True, False)


def test_an_offset_is_gone_if_an_estimate_that_is_sure_says_so():
    assert Case.alarmed("JUMP", 100j).wait_s(at_m=10j) is not None
    assert Case.alarmed("JUMP", 100j).wait_s(at_m=20j, bound_m=40) is None


@pytest.mark.parametrize(("returned_m", "cleared"), [(5j, True), (200j, False), (-200j, False)])
def test_an_offset_may_go_during_an_outage(returned_m, cleared):
    case = Case.alarmed("JUMP", 200j)
    case.hear(bound_m=100)
    case.gap_s = 10
    assert (case.wait_s(at_m=returned_m, bound_m=100) is not None) == cleared


def test_a_jump_on_probation_is_a_charge_of_its_own():
    case = Case()
    case.hear()
    assert case.hear(15j) == c.VERDICT_WRONG
    assert case.wait_s() is None
    case.hear(-15j)
    assert case.wait_s() is not None


def strayed(at_m=200j):
    case = Case(60)
    assert case.hear(at_m=at_m) == c.VERDICT_WRONG
    assert case.wait_s(5, bound_m=500) is None
    return case


def test_gps_that_strayed_is_not_cleared_by_a_bound_that_grows_but_by_coming_back():
    assert strayed().wait_s(at_m=40j, bound_m=50) is not None
    assert strayed(120j).wait_s(at_m=20j, bound_m=50) is not None
    assert strayed().wait_s(at_m=60j, bound_m=60) is None
    stepped = strayed()
    stepped.hear(-140j, bound_m=100)
    assert stepped.wait_s(bound_m=100) is not None


def test_gps_that_strayed_is_cleared_once_the_estimate_is_refuted():
    case = strayed()
    c.rfc_recovery_refute(case.recovery)
    assert case.wait_s(bound_m=500) is not None


def test_a_fix_that_froze_in_motion_is_refused_until_it_moves_even_if_the_estimate_is_refuted():
    case = Case(30)
    case.hear(following=c.MOTION_FROZEN)
    c.rfc_recovery_refute(case.recovery)
    assert case.wait_s(following=c.MOTION_TOO_CALM) is None
    assert case.wait_s(following=c.MOTION_TOO_CALM, fix={"moved_m": 0.02j}) is not None


def test_gps_that_keeps_slipping_has_strayed_however_wide_the_bound():
    case = Case.alarmed("SLIP", 10j)
    assert case.wait_s(20, step_m=1j, bound_m=500) is None
    assert case.hear(bound_m=500) == c.VERDICT_WRONG


@pytest.mark.parametrize(("slip_ratio", "verdict"), [(0.5, "OPEN"), (2, "WRONG")])
def test_steps_count_against_gps_from_when_the_slip_test_fails(slip_ratio, verdict):
    case = Case()
    case.wait_s(20, step_m=2j, bound_m=500, ratios={"SLIP": slip_ratio})
    assert case.hear(bound_m=500) == getattr(c, f"VERDICT_{verdict}")


@pytest.mark.parametrize(("bounds", "cleared"), [(0.9, True), (1.1, False)])
def test_in_an_alarm_gps_that_stayed_outside_the_bound_is_not_cleared_by_a_calm(bounds, cleared):
    case = Case.alarmed("ALTITUDE")
    case.wait_s(10, at_m=bounds * BOUND_M, following=c.MOTION_UNCLEAR)
    assert (case.wait_s(at_m=0j, following=c.MOTION_TOO_CALM) is not None) == cleared


def test_a_false_velocity_must_fade_before_gps_is_cleared():
    case = Case.alarmed("VELOCITY")
    assert case.wait_s(10, velocity_error_mps=4) is None
    assert case.wait_s(10, velocity_error_mps=3) is None
    assert case.wait_s(10, velocity_error_mps=1) is not None


def test_a_vehicle_that_nothing_has_placed_takes_any_fix_that_stands_still():
    assert 1 < Case().wait_s(at_m=5000j, unplaced=True) < 5
    assert Case().wait_s(step_m=20j, unplaced=True) is None
    assert Case().wait_s(unplaced=True, ratios={"STANDSTILL": 0.5}) is None
    assert Case().hear(unplaced=True, ratios={"STANDSTILL": 2}) == c.VERDICT_WRONG
