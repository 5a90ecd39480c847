import pytest

from hil.evaluate.manifest import Label, find_labels
from resilient_fc.errors import InputError

HEADER = b"file,role,clean_until_s\n"


def labels(folder, content, *names):
    (folder / "manifest.csv").write_bytes(content)
    return find_labels(str(folder / name) for name in names)


def test_manifest_as_a_spreadsheet_saves_it(tmp_path):
    content = '\ufeffnotes,file,role,clean_until_s\r\n"a, b",é.bin,Event, 12.5\r\n,b.bin,unclear\r\n,,,\r\n'.encode()
    found = labels(tmp_path, content, "é.bin", "b.bin", "unlisted.bin", "elsewhere/b.bin")
    assert found == [Label("event", 12.5), Label("unclear"), Label(), Label()]


def test_airframe_is_optional_for_each_log(tmp_path):
    content = b"file,role,airframe\na.bin,clean, my quad \nb.bin,unclear,\nc.bin,clean\n"
    found = labels(tmp_path, content, "a.bin", "b.bin", "c.bin")
    assert found == [Label(airframe="my quad"), Label("unclear"), Label()]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "needs the columns file and role"),
        (b"file;role\na.bin;clean\n", "separated by commas"),
        ("file,role\n".encode("utf-16"), "in UTF-8"),
        (b"file,role,clean_until\na.bin,clean,5\n", "should be named clean_until_s"),
        (HEADER + b"a.bin,spoofed,5\n", "line 2: role must be one of clean, event, unclear"),
        (HEADER + b"a.bin,event,\n", "an event needs clean_until_s"),
        (HEADER + b"a.bin,clean,1:30\n", "must be a number of seconds"),
        (HEADER + b"a.bin,clean,nan\n", "must be a number of seconds"),
        (HEADER + b"a.bin,clean,\na.bin,event,5\n", "line 3: a.bin is listed twice"),
    ],
)
def test_bad_manifest_names_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        labels(tmp_path, content, "a.bin")
