"""The flat frame, with its results returned."""

from .core import c


def frame_at(lat_e7, lon_e7):
    frame = c.new("rfc_frame")
    c.rfc_frame_place(frame, lat_e7, lon_e7)
    return frame


def to_global(frame, position_m):
    found = c.new("rfc_frame")
    c.rfc_frame_to_global(frame, position_m, found.address("lat_e7"), found.address("lon_e7"))
    return found.lat_e7, found.lon_e7
