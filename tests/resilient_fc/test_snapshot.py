"""A checkpoint's state comes from a file, so it may be anything."""

import base64
import json
import math
import struct
import zlib

import pytest

from resilient_fc import CoreError, Monitor, MonitorConfig
from resilient_fc.snapshot import values_of
from tests.resilient_fc.monitor.flights import Flight, attack, play, weave, without

SAMPLES = Flight(path=weave, end_s=23, imu_hz=20).samples(attack("jump", 19))
AFTERWARDS = without(SAMPLES, 0, 21)
BAD_LAYOUTS = [
    b"[]",
    b"7",
    b'{"a": 1}',
    b'{"a": "2d"}',
    b'{"a": "9999999999d"}',
    b"\xff",
    b"[" * 100_000,
    b" " * 10**6 + b"{}",
]


def checkpoint_at(t, rules="flight"):
    return play(without(SAMPLES, t), Monitor(MonitorConfig(rules=rules))).monitor.checkpoint()


def packed(data):
    return base64.b64encode(zlib.compress(data, 1)).decode()


def members_of(checkpoint):
    return {name: list(values) for name, values in values_of(checkpoint.state).items()}


def with_members(checkpoint, members):
    """In the widest formats, as another build might have them."""
    codes = {bool: "?", int: "q", float: "d", bytes: "s"}
    layout = {name: f"{len(values)}{codes[type(values[0])]}" for name, values in members.items()}
    data = b"".join(struct.pack(f"<{layout[name]}", *values) for name, values in members.items())
    return checkpoint.with_state(f"{packed(json.dumps(layout).encode())}.{packed(data)}")


@pytest.fixture(scope="module")
def alarmed():
    return checkpoint_at(21)


def refusal(checkpoint):
    monitor = Monitor()
    with pytest.raises(CoreError) as caught:
        monitor.resume(checkpoint)
    assert monitor.status() == Monitor().status()
    return str(caught.value)


def test_a_changed_or_missing_character_is_noticed(alarmed):
    text = alarmed.state
    for at in range(10, len(text) - 10, 97):
        assert "damaged" in refusal(alarmed.with_state(text[:at] + "AB"[text[at] == "A"] + text[at + 1 :]))
        assert "damaged" in refusal(alarmed.with_state(text[:at]))


@pytest.mark.parametrize(
    "state",
    ["", "é", packed(b"{}"), *(f"{packed(layout)}.{packed(bytes(8))}" for layout in BAD_LAYOUTS)],
    ids=range(3 + len(BAD_LAYOUTS)),
)
def test_what_is_no_state_at_all_is_refused(alarmed, state):
    assert "damaged" in refusal(alarmed.with_state(state))


@pytest.mark.parametrize(
    "change",
    [
        lambda members: members.pop("estimate.covariance.at"),
        lambda members: members.update(flow=[0.0]),
        lambda members: members["ratios"].append(0.0),
    ],
    ids=["fewer members", "more members", "a longer array"],
)
def test_the_state_of_another_version_is_named_as_such(alarmed, change):
    change(members := members_of(alarmed))
    assert refusal(with_members(alarmed, members)) == "the saved state comes from another version"


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("machine.state", 0),
        ("machine.state", 200),
        ("machine.test", 200),
        ("extra.spare.in_use", 2),
        ("extra.best", 255),
        ("extra.spare.standing1.health", 7),
        ("extra.relative0.standing.health", 255),
        ("vehicle.kind", 3),
        ("recovery.test", 13),
        ("gps_us", 10**15),
        ("now_us", -1),
        ("now_us", 2**62),
        ("receiver.age_us", 2**32 - 1),
        ("receiver.lat_e7", -(2**31)),
        ("imu.interval_s", -1.0),
        ("bound.radius_m", math.nan),
        ("bound.radius_m", b"7"),
        ("frame.metres_per_unit.n", 0.0),
    ],
)
def test_an_impossible_value_is_refused(alarmed, name, value):
    members = members_of(alarmed)
    assert name in members
    assert "damaged" in refusal(with_members(alarmed, members | {name: [value]}))


@pytest.mark.parametrize("change", [{"alarm": False}, {"lat_deg": 47.5}, {"t": 5.0}], ids=str)
def test_a_state_that_contradicts_its_checkpoint_is_refused(alarmed, change):
    assert "damaged" in refusal(alarmed._replace(**change).with_state(alarmed.state))


@pytest.mark.parametrize(("rules", "t", "precision"), [("flight", 18, "float"), ("paper", 21, "double")])
def test_whichever_member_is_forged_the_state_is_refused_or_the_monitor_runs_on(rules, t, precision):
    checkpoint = checkpoint_at(t, rules)
    members, outcomes = members_of(checkpoint), set()
    for number, (name, values) in enumerate(members.items()):
        forged = (1e9, -1e9, 0.0)[number % 3] if isinstance(values[0], float) else 255
        monitor = Monitor(MonitorConfig(rules=rules), precision)
        try:
            monitor.resume(with_members(checkpoint, members | {name: [forged] * len(values)}))
        except CoreError:
            outcomes.add("refused")
            continue
        outcomes.add("taken")
        status = play(AFTERWARDS, monitor).last
        assert all(math.isfinite(value) for value in status[3:] if value is not None), name
    assert outcomes == {"refused", "taken"}
