from hypothesis import given
from hypothesis import strategies as st

from resilient_fc.text import printable


def test_ordinary_text_is_kept():
    assert printable("vol d'été 5 m/s² 飛行.bin") == "vol d'été 5 m/s² 飛行.bin"


def test_escapes_line_ends_direction_marks_and_undecodable_bytes_are_spelled_out():
    assert printable("\x1b[2J\r\n\x9b\u202e\udcff") == r"\x1b[2J\r\n\x9b\u202e\udcff"


@given(st.text(st.characters()))
def test_the_result_is_always_printable(text):
    assert printable(text).isprintable()
