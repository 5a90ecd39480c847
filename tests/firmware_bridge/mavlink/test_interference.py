import struct

import pytest

from firmware_bridge.mavlink.encoding import Encoder
from resilient_fc.monitor import Monitor
from resilient_fc.samples import GpsSample
from tests.firmware_bridge.mavlink.wire import PX4, Wire, samples_of, times

SPOOFED_ID = 2**24 + 9_180_535  # from the events/px4.json of a PX4 1.18 build
SUSPECTS, TRUSTS = "the receiver suspects spoofing", "the receiver trusts its signal again"


def integrity(spoofing=1, jamming=1):
    return Encoder(1, 1).frame(441, struct.pack("<IHHBBBB", 0, 0, 0, 0, 0, jamming, spoofing))


def event(t, event_id=SPOOFED_ID):
    return Encoder(1, 1).frame(410, struct.pack("<IIH", event_id, round(t * 1e3), 7))


def hear(news, end_s=60):
    """The warnings, and the times of the flagged fixes. `news(wire, t)` gives further frames for each second."""
    wire = Wire(firmware=PX4)
    frames = [wire.heartbeat()]
    for t in times(10, end_s, 1):
        frames += wire.attitude(t), *news(wire, t), wire.gps(t)
    monitor, samples = Monitor(), samples_of(frames)
    events = [(event.t, event.reason) for sample in samples for event in monitor.update(sample)]
    return events, [sample.t for sample in samples if type(sample) is GpsSample and sample.spoofing_flag]


def test_each_change_of_the_spoofing_state_is_told_once():
    states = {2: (15, 20), 3: (20, 30)}
    events, flagged = hear(lambda _, t: [integrity(next((s for s, (a, b) in states.items() if a <= t < b), 1))])
    assert events == [(15, "the receiver has mitigated spoofing"), (20, SUSPECTS), (33, TRUSTS)]
    assert flagged == times(20, 33, 1)


def test_jamming_is_told_and_is_no_spoofing_flag():
    events, flagged = hear(lambda _, t: [integrity(jamming=3 if 20 <= t < 30 else 1)])
    assert events == [(20, "the receiver reports jamming"), (40, "the receiver's interference has ended")]
    assert flagged == []


@pytest.mark.parametrize(
    "announce",
    [
        lambda wire, t: [wire.text(b"GNSS signal spoofed\t")],
        lambda wire, t: [wire.text(b"GPS reports spoofing indicated\t")],
        lambda wire, t: [wire.text(b"Preflight Fail: GPS signal spoofed")],
        lambda wire, t: [event(t)],
        lambda wire, t: [event(t), wire.text(b"GNSS signal spoofed\t")],
    ],
    ids=["1.16", "1.14", "before arming", "event", "both"],
)
def test_an_announcement_stands_until_px4_fuses_gps_again(announce):
    def news(wire, t):
        return announce(wire, t) if t in (20, 25) else [wire.text(b"GNSS data fusion started\t")] * (t in (12, 40))

    assert hear(news) == ([(20, SUSPECTS), (40, TRUSTS)], times(20, 40, 1))


def test_an_announcement_whose_end_is_never_told_lapses_and_is_then_news_again():
    events, _ = hear(lambda wire, t: [wire.text(b"GNSS signal jammed\t")] * (t in (20, 30, 100)), 110)
    assert events == [(20, "the receiver reports jamming"), (100, "the receiver reports jamming")]


def test_old_events_and_the_words_of_others_are_no_flag():
    def news(wire, t):
        return event(t - 9), Wire(255, 190).text(b"GNSS signal spoofed"), wire.text(b"no GNSS signal spoofed here")

    assert hear(news) == ([], [])
