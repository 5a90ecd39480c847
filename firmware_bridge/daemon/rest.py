"""When the daemon may let its input gather unread.

Waking for each message costs far more than all the work on it. Only a fix can raise an alarm, and fixes come at a
steady beat. So the daemon rests between them, and reads each message at once from shortly before the next is due.
"""

import math
from collections import deque

LONGEST_REST_S = 0.1
"""The most that a message off the beat waits."""

_EARLY_S = 0.003  # before the shortest interval that was seen
_BEATS_TO_LEARN, _BEATS_KEPT = 4, 50
_FORGET_S = 2.0


class _Beat:
    """It goes by the last two arrivals, so that one which came late does not make it miss the next."""

    def __init__(self, wall: float) -> None:
        self.due_wall = self._last_wall = wall
        self._earlier_wall = -math.inf
        self._singles_s: deque[float] = deque(maxlen=_BEATS_KEPT)
        self._doubles_s: deque[float] = deque(maxlen=_BEATS_KEPT)

    def hear(self, wall: float) -> None:
        self._singles_s.append(wall - self._last_wall)
        self._doubles_s.append(wall - self._earlier_wall)
        self.due_wall = wall
        if len(self._singles_s) >= _BEATS_TO_LEARN:
            self.due_wall = min(wall + min(self._singles_s), self._last_wall + min(self._doubles_s)) - _EARLY_S
        self._earlier_wall, self._last_wall = self._last_wall, wall


class Rest:
    """Without a steady beat, as when a recording is played at full speed, it allows none."""

    def __init__(self) -> None:
        self._beats: dict[object, _Beat] = {}

    def hear(self, kind: object, wall: float) -> None:
        """Something has come that must not wait. Each kind has a beat of its own."""
        if beat := self._beats.get(kind):
            beat.hear(wall)
        else:
            self._beats[kind] = _Beat(wall)

    def allowed_s(self, wall: float) -> float:
        due = [beat.due_wall for beat in self._beats.values() if wall < beat.due_wall + _FORGET_S]
        return min(max(min(due, default=wall) - wall, 0.0), LONGEST_REST_S)
