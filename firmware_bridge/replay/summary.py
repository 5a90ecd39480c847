"""A replayed flight in words, and as JSON."""

import json
from collections import Counter
from collections.abc import Iterator

from firmware_bridge.replay.flight import Flight
from firmware_bridge.replay.watch import Emergency
from resilient_fc.report.sensors import SensorUse, sensor_name
from resilient_fc.text import printable

_MAX_TIMELINE_LINES = 40
_NOUNS = {
    "alarm": ("alarm", "alarms"),
    "gps_lost": ("loss of GPS", "losses of GPS"),
    "imu_lost": ("loss of IMU data", "losses of IMU data"),
    "warning": ("warning", "warnings"),
    "reboot": ("reboot", "reboots"),
}


def as_json(flight: Flight) -> str:
    return json.dumps(
        {
            "file": flight.file,
            "airborne_s": round(flight.airborne_s, 1),
            "events": [{"t": round(e.t, 6), "kind": e.kind, "reason": e.reason} for e in flight.events],
            "format": flight.format,
            "vehicle": flight.quality.vehicle,
            "notes": flight.notes,
            "sensors": {sensor: _sensor_as_json(use) for sensor, use in flight.sensors.items()},
        }
    )


def _sensor_as_json(use: SensorUse) -> dict[str, object]:
    def rounded(value: float | None, digits: int = 1) -> float | None:
        return None if value is None else round(value, digits)

    return {
        "counted_share": rounded(use.counted_share, 3),
        "set_aside_s": {health: rounded(seconds) for health, seconds in use.set_aside_s.items()},
        "escape_time_s": rounded(use.escape_time_s),
        "added_escape_time_s": rounded(use.added_s),
    }


def _sensor_as_text(name: str, use: SensorUse) -> str:
    if use.counted_share is None:
        return name
    remarks = [f"escape time {use.escape_text()}"] if use.escape_text() else []
    remarks += use.reasons()
    return f"{name} {use.share_text()}" + (f" ({', '.join(remarks)})" if remarks else "")


def as_text(flight: Flight) -> str:
    lines = [f"{flight.file}: {_verdict(flight)}", "  " + "; ".join(text for _, text in flight.facts() if text)]
    if flight.sensors.keys() - {"imu", "gps"}:
        sensors = (_sensor_as_text(sensor_name(name, flight.sensors), use) for name, use in flight.sensors.items())
        lines.append(f"  sensors: {'; '.join(sensors)}")
    timeline = list(_timeline(flight))
    lines += timeline[:_MAX_TIMELINE_LINES]
    if len(timeline) > _MAX_TIMELINE_LINES:
        lines.append("  ... --json lists all events")
    lines += [f"  note: {note}" for note in flight.notes]
    return "\n".join(map(printable, lines))


def fleet_total(flights: int, alarmed: int, airborne_s: float, failures: int) -> str:
    total = f"{flights} replayed, {alarmed} with an alarm, {_duration(airborne_s)} airborne"
    return total + (f"; {failures} could not be replayed" if failures else "")


def _duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"


def _verdict(flight: Flight) -> str:
    if not flight.was_watched:
        return "no verdict: there was too little data for the monitor to start"
    counts = Counter[str](event.kind for event in flight.events)
    parts = [f"{counts[kind]} {nouns[counts[kind] > 1]}" for kind, nouns in _NOUNS.items() if counts[kind]]
    if not counts["alarm"]:
        parts.insert(0, "no alarm")
    return f"{', '.join(parts)} in {_duration(flight.airborne_s)} airborne"


def _timeline(flight: Flight) -> Iterator[str]:
    spells = iter(flight.emergencies)
    spell = next(spells, None)
    for event in flight.events:
        if spell and spell is flight.emergencies[0] and event.kind == "recovered":
            spell = next(spells, None)  # a resumed recording began in it, so no event announced it
        yield f"  {event.t:9.1f} s  {event.kind:<9}  {event.reason}"
        if spell and event.kind in ("alarm", "gps_lost", "imu_lost") and spell.first.t - 1 <= event.t <= spell.last.t:
            yield f"{'':26}{_describe(spell)}"
            spell = next(spells, None)


def _describe(spell: Emergency) -> str:
    end_t = spell.last.t if spell.recovered_t is None else spell.recovered_t
    parts = [f"emergency for {end_t - spell.first.t:.1f} s", f"escape time {spell.first.escape_time_s:.0f} s"]
    if spell.ran_out_t is not None:
        parts[-1] += f", ran out at {spell.ran_out_t:.1f} s"
    else:
        parts[-1] += f", {spell.last.escape_time_s:.0f} s left at the end"
    if spell.largest_offset_m:
        parts.append(f"GPS up to {spell.largest_offset_m:.0f} m from the estimate")
    return "; ".join(parts)
