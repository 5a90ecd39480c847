from hil.evaluate.flights import Track
from resilient_fc.samples import AcceptGps, BaroSample, ReceiverNews


def test_the_operators_word_keeps_its_place_among_samples_that_have_no_row():
    samples = [ReceiverNews(1, "jamming"), BaroSample(1, 0), AcceptGps(2), BaroSample(3, 0), AcceptGps(4)]
    assert Track.of(samples).vouched == [1, 2]
