"""Which parameters and constraints a study has now. Optuna declares none: each trial shows its own."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

from optuna.distributions import BaseDistribution

# So many trials in a row show that the objective has changed, and not only taken another branch.
STREAK = 5


@dataclass
class Presence:
    """Whether the complete trials still use a name."""

    # Whether the latest did, how many in a row have been alike in that, and the first of those.
    is_used: bool = True
    streak: int = 0
    since: int = 0
    # Whether it was ever used for a whole streak, and how often it has come back.
    was_steady: bool = False
    returns: int = 0
    # The trial at which an edit of the objective seems to have added or removed it.
    edited_at: int = 0

    def note(self, is_used: bool, number: int) -> None:
        if is_used != self.is_used:
            self.returns += is_used
            self.is_used, self.streak, self.since = is_used, 0, number
        self.streak += 1
        self.was_steady |= is_used and self.streak == STREAK
        if self.returns:
            self.edited_at = 0
        elif self.was_steady and self.streak == STREAK:
            self.edited_at = self.since

    def is_current(self) -> bool:
        # The wait doubles, since each change of mind costs a new search.
        return self.is_used or self.streak < STREAK << self.returns


@dataclass
class Range:
    """A parameter's latest distribution."""

    distribution: BaseDistribution
    # The trials in a row that have had it, and how many distributions did not last.
    streak: int = 0
    brief: int = 0

    def note(self, distribution: BaseDistribution) -> None:
        if distribution != self.distribution:
            self.brief += self.streak < STREAK
            self.distribution, self.streak = distribution, 0
        self.streak += 1

    def varies(self) -> bool:
        """As when a bound is another parameter's value."""
        return self.streak < 1 << self.brief


class Names:
    """The parameters, or the constraints."""

    def __init__(self) -> None:
        self.known: dict[str, Presence] = {}
        self.has_begun = False

    def note(self, used: Collection[str], number: int) -> None:
        for name in used:
            if name not in self.known:
                self.known[name] = Presence(since=number if self.has_begun else 0)
        for name, presence in self.known.items():
            presence.note(name in used, number)
        self.has_begun = True

    def current(self) -> list[str]:
        return sorted(name for name, presence in self.known.items() if presence.is_current())

    def edited_at(self) -> int:
        return max((presence.edited_at for presence in self.known.values()), default=0)
