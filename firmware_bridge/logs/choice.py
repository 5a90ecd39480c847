"""One steady choice among several sensors of a kind."""

Source = tuple[int, int]
"""Rank and instance. Rank 0 is the message that is meant to be read; higher ranks stand in for it."""

_MIN_RECORDS = 3  # so that one corrupt timestamp cannot pass for a long wait


class Choice:
    """Keeps to the first sensor until it fails while another works, since every change is a step in the data."""

    def __init__(self, patience_s: float) -> None:
        self._patience_s = patience_s
        self._current: Source = (0, 0)
        self._waiting: dict[Source, tuple[float, int]] = {}

    def accept(self, t: float, source: Source, working: bool = True) -> bool:
        """Say whether this record comes from the chosen sensor."""
        if source == self._current:
            if working and self._waiting:
                self._waiting.clear()
            return True
        if not working:
            self._waiting.pop(source, None)
            return False
        since, records = self._waiting.get(source, (t, 0))
        self._waiting[source] = (min(since, t), records + 1)
        waited = t - since >= self._patience_s and records >= _MIN_RECORDS
        if waited or (source[0] < self._current[0] and source[1] == self._current[1]):
            self._current = source
            self._waiting.clear()
            return True
        return False


class Choices:
    """A choice for each kind of sensor. Each waits longer than its sensor's slowest usual period."""

    def __init__(self) -> None:
        self.imu = Choice(0.5)
        self.attitude = Choice(1.0)
        self.gps = Choice(1.5)
        self.baro = Choice(2.0)
        self.airspeed = Choice(2.0)
