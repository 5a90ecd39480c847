"""Bytes to and from an autopilot over serial, UDP or TCP. Nothing here blocks, and a lost link reopens itself."""

from firmware_bridge.link.address import LINK_FORMS
from firmware_bridge.link.link import Link, open_link

__all__ = ["LINK_FORMS", "Link", "open_link"]
