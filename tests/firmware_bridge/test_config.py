import argparse
import dataclasses
import json
import re
import tomllib
from pathlib import Path

import pytest

from firmware_bridge.config import Config, add_config_arguments, config_from_arguments, load_config
from firmware_bridge.daemon.settings import DaemonSettings
from firmware_bridge.responses.settings import ResponseSettings, Site
from firmware_bridge.tables import from_table, known_keys, load_file
from resilient_fc.config import MonitorConfig
from resilient_fc.errors import InputError

# A file as the first release read it. Every later release must still open it.
VERSION_1 = """\
# Réglages du drone
version = 1

[monitor]
tolerance_m = 30

[response]
action = "escape"
use_home = false

[[response.sites]]
name = "Pré carré"
lat_deg = 47.3977
lon_deg = -8.5456
"""


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "réglages 1.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_config(path)

    return load


def test_version_1_file_opens(load):
    config = load(VERSION_1)
    assert (config.monitor.tolerance_m, config.response.action, config.response.use_home) == (30.0, "escape", False)
    assert [(site.name, site.lat_deg, site.lon_deg) for site in config.response.sites] == [
        ("Pré carré", 47.3977, -8.5456)
    ]


def test_choice_is_read_in_any_letter_case_and_a_name_keeps_its_own(load):
    config = load(VERSION_1.replace('"escape"', '"Escape "').replace("[monitor]", '[monitor]\ngps_return = "STRICT"'))
    assert (config.response.action, config.monitor.gps_return) == ("escape", "strict")
    assert config.response.sites[0].name == "Pré carré"


def test_no_file_and_an_empty_file_give_the_defaults_which_only_report(load):
    assert load_config(None) == load("") == Config()
    assert Config().response.action == "report"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("mark", ["", "\ufeff"], ids=["plain", "bom"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_file_reads_the_same_however_it_was_saved(encoding, mark, line_end, load):
    assert load((mark + VERSION_1.replace("\n", line_end)).encode(encoding)) == load(VERSION_1)


def test_old_code_page_is_harmless_in_a_comment_and_refused_in_a_value(load):
    assert load("# réglé\n[monitor]\ntolerance_m = 30".encode("cp1252")).monitor.tolerance_m == 30
    with pytest.raises(InputError, match="line 12 is not UTF-8"):
        load(VERSION_1.encode("cp1252"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[monitor]\ntolerence_m = 3", "[monitor] unknown key 'tolerence_m': did you mean tolerance_m?"),
        ("[monitor]\nTolerance = 3", "did you mean tolerance_m?"),
        ("tolerance_m = 3", "did you mean tolerance_m, under [monitor]?"),
        ("[monitor]\naction = 'land'", "did you mean action, under [response]?"),
        ("[monitor]\nversion = 1", "did you mean version, above the first table?"),
        ("[Respons]", "did you mean response?"),
        ("[[response.sites]]\nlat = 1", "[response.sites] unknown key 'lat': did you mean lat_deg?"),
        ("[monitor]\ntolerance_m = 0", "tolerance_m must be a number from 0.1 to 100000 m"),
        ("[monitor]\ntolerance_m = nan", "from 0.1 to 100000 m"),
        ("[monitor]\ntolerance_m = true", "from 0.1 to 100000 m"),
        ("[monitor]\ntolerance_m = '30'", "from 0.1 to 100000 m, not '30' in quotes"),
        ("[monitor]\ntolerance_m = " + "9" * 400, "from 0.1 to 100000 m"),
        ("[monitor]\ngps_return = 'never'", "gps_return must be one of motion, strict, not 'never'"),
        ("[monitor]\ngps_return = true", "gps_return must be one of motion, strict"),
        ("[response]\naction = 'rtl'", "action must be one of report, land, escape"),
        ("[response]\nuse_home = 'false'", "use_home must be true or false"),
        ("[response.sites]\nlat_deg = 1", "write [[response.sites]]"),
        ("monitor = 3", "monitor must be a table"),
        ("version = 2", "version must be 1"),
        (
            "[monitor]\ntolerance_m = 30,5",
            "line 2 (tolerance_m = 30,5) is not valid TOML: write a number with a decimal",
        ),
        ("[monitor]\ntolerance_m = 30 m", "without its unit"),
        ("[monitor]\ntolerance_m = .5", "a digit on each side"),
        ("[monitor]\ntolerance_m: 30", "write key = value"),
        (
            "[monitor]\ntolerance_m = 30\ntolerance_m = 40",
            "line 3 (tolerance_m = 40) is not valid TOML: this key is set",
        ),
        ("[monitor]\nlaunch_lat_deg = \u221233", "write a minus sign as -"),
        ("[response]\naction = land", "put text in quotes"),
        ("[response]\naction = \u201cland\u201d", "straight quotes"),
        ("[response]\nuse_home = True", "true or false, in lower case"),
        ("[response]\nuse_home\u00a0= true", "no-break space"),
        ("; comment", "a comment begins with #"),
        ("```toml", "remove the Markdown fence"),
        ('a = "C:\\Users"', "single quotes"),
        ("a = " + "[\n" * 5000, "nested too deeply"),
        ("#" * 3000, "line 1 is longer than the limit"),
        ("#\n" * 200_000, "larger than the limit of 256 KiB"),
        ("abc\0def", "not a text file"),
    ],
    ids=lambda value: value[-30:],
)
def test_mistake_is_named_with_its_remedy(text, message, load):
    with pytest.raises(InputError, match=r"réglages 1\.toml: .*" + re.escape(message)):
        load(text)


def test_key_file_given_by_mistake_is_not_echoed(load):
    with pytest.raises(InputError) as caught:
        load("5ec2e7" * 10)
    assert "5ec2e7" not in str(caught.value)


def test_unreadable_path_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.toml: No such file"):
        load_config(tmp_path / "absent.toml")
    with pytest.raises(InputError, match="Is a directory"):
        load_config(tmp_path)


def test_flag_overrides_the_file_and_is_checked_like_it(tmp_path):
    (tmp_path / "c.toml").write_text(VERSION_1, encoding="utf-8")
    parser = argparse.ArgumentParser()
    add_config_arguments(parser)
    config = config_from_arguments(parser.parse_args(["--config", str(tmp_path / "c.toml"), "--tolerance", "12"]))
    assert (config.monitor.tolerance_m, config.response.action) == (12.0, "escape")
    with pytest.raises(InputError, match=r"--tolerance: .* from 0\.1 to 100000 m"):
        config_from_arguments(parser.parse_args(["--tolerance", "inf"]))


@dataclasses.dataclass
class Sundry:
    count: int
    place: Path | None = None
    points: tuple[tuple[float, float], ...] = ()
    values: dict[str, float] = dataclasses.field(default_factory=dict)


def test_other_files_can_use_paths_lists_and_free_tables(tmp_path):
    (tmp_path / "s.toml").write_text("count = 2.0\nplace = 'a/b'\npoints = [[1, 2.5]]\n[values]\nX = 3")
    assert load_file(Sundry, tmp_path / "s.toml") == Sundry(2, tmp_path / "a/b", ((1.0, 2.5),), {"X": 3.0})
    for table, message in (
        ({}, "count is missing"),
        ({"count": 2.5}, "count must be a whole number"),
        ({"count": 1, "points": [[1]]}, "points must have 2 values, not 1"),
        ({"count": 1, "values": {"X": "a"}}, "values.X must be a number"),
        ({"count": 1, "place": ""}, "place must be a path"),
    ):
        with pytest.raises(InputError, match=message):
            from_table(Sundry, table)


@pytest.fixture
def page():
    return (Path(__file__).parents[2] / "docs" / "configuration.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("table", [MonitorConfig, DaemonSettings, ResponseSettings, Site])
def test_manual_gives_the_defaults_and_ranges_of_the_code(table, page):
    rows = {key: cells for key, *cells in re.findall(r"^\| `(\w+)` \|(.*?)\|(.*?)\|", page.replace("−", "-"), re.M)}
    for field in dataclasses.fields(table):
        if field.default not in (None, ()):
            assert json.loads(rows[field.name][0].strip(" `")) == field.default, field.name
        if "range" in field.metadata:
            assert tuple(map(float, re.findall(r"-?[\d.]+", rows[field.name][1]))) == field.metadata["range"], (
                field.name
            )


def test_manual_lists_every_key_and_its_example_loads(page):
    assert [key for key, _ in known_keys(Config) if not re.search(rf"`(\[+(\w+\.)?)?{key}\]*`", page)] == []
    assert from_table(Config, tomllib.loads(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1])) != Config()
