import pytest

from firmware_bridge.link.address import parse_address
from resilient_fc.errors import InputError

BY_PATH = "/dev/serial/by-path/platform-usb-0:1.3:1.0-port0"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("/dev/ttyAMA7:921600", ("/dev/ttyAMA7", 921_600)),
        ("/dev/ttyAMA7,57600", ("/dev/ttyAMA7", 57_600)),
        (BY_PATH, (BY_PATH, 115_200)),
        (f"{BY_PATH}:57600", (BY_PATH, 57_600)),
        ("udpin:0.0.0.0:14550", ("udpin", "0.0.0.0", 14550)),
        ("UDPOut:Router:14550", ("udpout", "Router", 14550)),
        ("tcp:[::1]:5760", ("tcp", "::1", 5760)),
    ],
)
def test_forms(text, expected):
    assert parse_address(text) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("udp:localhost:14550", "udpin:localhost:14550"),
        ("udpin:14550", "HOST:PORT"),
        ("udpin::14550", "HOST:PORT"),
        ("tcp:localhost:70000", "65535"),
        ("tcp:a..b:5760", "host name"),
        ("/dev/ttyAMA7:fast", "baud"),
        ("/dev/ttyAMA7:0", "baud"),
        ("bogus:1:2", "not a link"),
        ("", "not a link"),
        ("/dev/tty\0", "control character"),
        (__file__, "replay"),
    ],
)
def test_mistakes_are_named(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_address(text)
