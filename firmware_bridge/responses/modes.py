"""Tells the mode changes that the response asked for from everyone else's."""

from firmware_bridge.responses.vehicle import Copter


class ModeWatch:
    def __init__(self, vehicle: Copter) -> None:
        self._vehicle = vehicle
        self._seen = vehicle.mode
        self._asked: list[int] = []
        self._claimed = self._has_asked = self._news = self._overruled = False
        self._before_failsafe: int | None = None
        """The mode that the autopilot left, just as GPS failed, for a Land mode that a position makes needless."""
        self.earlier: int | None = None
        """The mode from before the response. None while the mode is not the response's to change."""

    def claim(self) -> None:
        """A response begins. A mode flown by hand, or taken back by the pilot since the claim, stays the pilot's."""
        if not self._claimed:
            mode = self._vehicle.mode if self._before_failsafe is None else self._before_failsafe
            self._claimed, self.earlier = True, None if self._vehicle.autopilot.is_manual(mode) else mode

    @property
    def is_landing_by_choice(self) -> bool:
        """The vehicle is in Land mode, and not just for want of GPS."""
        return self._vehicle.mode == self._vehicle.autopilot.land_mode and self._before_failsafe is None

    def inherit(self, earlier: int | None) -> None:
        """Go on from an earlier run. The mode is still the response's if nothing but a failsafe has changed it."""
        vehicle, autopilot = self._vehicle, self._vehicle.autopilot
        if vehicle.mode not in (autopilot.steered_mode, autopilot.land_mode, earlier):
            earlier = None
        elif vehicle.mode == autopilot.land_mode and vehicle.in_failsafe:
            self._before_failsafe = earlier
        self._claimed, self.earlier = True, earlier

    def release(self) -> None:
        self._claimed = self._has_asked = self._news = self._overruled = False
        self.earlier = None
        self._asked.clear()

    def expect(self, mode: int) -> None:
        self._has_asked = True
        if mode not in self._asked:
            self._asked.append(mode)

    def update(self, has_just_alarmed: bool) -> None:
        """Call it at every heartbeat."""
        mode, changed = self._vehicle.mode, self._vehicle.mode != self._seen
        landing = mode == self._vehicle.autopilot.land_mode
        if changed:
            was_ours = self._seen == self._vehicle.autopilot.steered_mode and not self._has_asked
            is_expected = self._vehicle.has_just_lost_gps or self._vehicle.is_flagged or has_just_alarmed or was_ours
            self._before_failsafe = self._seen if landing and self._vehicle.in_failsafe and is_expected else None
            self._overruled = self._has_asked and self._before_failsafe is not None
        self._seen = mode
        # Land mode before the response has asked for anything is the autopilot's failsafe, and wants the same.
        failsafe = landing and (self._overruled or not self._has_asked)
        if mode in self._asked:
            del self._asked[: self._asked.index(mode) + 1]
        elif changed and not failsafe and self.earlier is not None:
            self.earlier, self._news = None, True

    def take_overruled(self) -> bool:
        """True once, when that failsafe came just after the response had asked for a mode."""
        overruled, self._overruled = self._overruled, False
        return overruled

    def take_news(self) -> bool:
        """True once, when someone else has changed the mode."""
        news, self._news = self._news, False
        return news
