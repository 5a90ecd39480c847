"""The account of what a reader could not use."""

from dataclasses import dataclass, field

from resilient_fc.text import counted


@dataclass
class Damage:
    bytes: int = 0
    lines: int = 0
    mistimed_samples: int = 0
    dropouts: int = 0
    cut_short: bool = False
    broken_gzip: bool = False
    other_systems: list[int] = field(default_factory=list)

    def notes(self) -> list[str]:
        """One phrase for each kind of damage that was met."""
        phrases = (
            (self.bytes, f"skipped {counted(self.bytes, 'unreadable byte')}"),
            (self.lines, f"skipped {counted(self.lines, 'unreadable line')}"),
            (self.mistimed_samples, f"skipped {counted(self.mistimed_samples, 'sample')} with an impossible time"),
            (self.dropouts, f"the recorder reported {counted(self.dropouts, 'dropout')}"),
            (self.cut_short, "the file is truncated: skipped its last, incomplete record"),
            (self.broken_gzip, "the gzip data is truncated or corrupt: skipped what follows the fault"),
            (self.other_systems, f"ignored other vehicles: system {', '.join(map(str, self.other_systems))}"),
        )
        return [phrase for present, phrase in phrases if present]
