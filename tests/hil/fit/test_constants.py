import re

from hil.fit.constants import FITTED, HEADER, header_text, read_header, rounded

DEFINITION = re.compile(r"^(?:FITTED|CHOSEN|DURATION)\((\w+),", re.M)


def test_header_gives_back_its_values_to_three_digits():
    values = {name: 1.23456 * 10 ** (index % 13 - 7) for index, name in enumerate(FITTED)}
    assert read_header(header_text(values)) == rounded(values) != values


def test_the_monitors_header_is_as_the_tool_writes_it_with_exactly_the_fitted_constants():
    text = HEADER.read_text(encoding="utf-8")
    assert DEFINITION.findall(text) == list(FITTED)
    assert header_text(read_header(text)) == text


def test_the_monitor_has_at_most_80_constants_and_uses_each():
    headers = HEADER, HEADER.with_name("constants.h")
    names = [name for header in headers for name in DEFINITION.findall(header.read_text(encoding="utf-8"))]
    assert len(FITTED) < len(names) == len(set(names)) <= 80
    sources = (path for path in HEADER.parents[1].rglob("*.[ch]") if path not in headers)
    words = {word for path in sources for word in re.findall(r"\w+", path.read_text(encoding="utf-8"))}
    assert set(names) - words == set()
