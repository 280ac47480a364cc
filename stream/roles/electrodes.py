"""Which EEG derivations a montage offers, and which of them to prefer."""

import re
from collections.abc import Iterable, Sequence

from breathwatch.stream.channels import Channel
from breathwatch.stream.roles.guessing import ELECTRODE, words

CENTRAL = ("c4", "c3", "cz")
_MASTOID = re.compile(r"(?:eeg )?[am] ([12])(?: ref)?")
_RANKS = {"c": 3, "fc": 3, "cp": 3, "f": 4, "p": 5, "fp": 6}
_OUTER_RANK = 7
_NO_SITE_RANK = 9
# The MESA cohort numbers its derivations, and gives each an offset channel.
_NUMBERED = {"eeg 1": "fz cz", "eeg 2": "cz oz", "eeg 3": "c 4 m 1"}


def mastoid_side(channel: Channel) -> int | None:
    """1 for the left mastoid or ear alone, and 2 for the right."""
    found = _MASTOID.fullmatch(words(channel.label))
    if not found:
        return None
    return int(found[1])


class Electrodes:
    """`usable` holds the channels that may serve as a reference."""

    def __init__(self, channels: Sequence[Channel], usable: Iterable[int]) -> None:
        self._channels = channels
        self._names = [words(channel.label) for channel in channels]
        if {f"{name} off" for name in _NUMBERED} <= set(self._names):
            self._names = [_NUMBERED.get(name, name) for name in self._names]
        self._mastoids = [index for index in usable if mastoid_side(channels[index])]

    def site(self, index: int) -> str:
        found = ELECTRODE.match(self._names[index])
        if not found:
            return ""
        return found[1] + found[2]

    def reference(self, index: int) -> int | None:
        """For a bare electrode, the opposite mastoid of the same amplifier."""
        name = self._names[index]
        found = ELECTRODE.match(name)
        if not found or name[found.end() :].strip() not in ("", "ref"):
            return None
        is_on_the_right = found[2] != "z" and int(found[2]) % 2 == 0
        side = 1 if is_on_the_right else 2
        own = self._channels[index]
        for mastoid in self._mastoids:
            other = self._channels[mastoid]
            alike = (other.stream, other.rate_hz, other.unit) == (own.stream, own.rate_hz, own.unit)
            if alike and mastoid_side(other) == side:
                return mastoid
        return None

    def rank(self, index: int) -> tuple[int, int]:
        """C4, C3, Cz, then by distance from the centre; at each site, against a mastoid first."""
        name = self._names[index]
        site = self.site(index)
        if not site:
            return _NO_SITE_RANK, _rank_without_site(name)
        if site in CENTRAL:
            place = CENTRAL.index(site)
        else:
            place = _RANKS.get(site.rstrip("0123456789z"), _OUTER_RANK)
        if re.search(r"[am] [12]$", name):
            return place, 0
        if self.reference(index) is not None:
            return place, 1
        return place, 2


def _rank_without_site(name: str) -> int:
    """A secondary derivation comes after the others, and a mastoid last."""
    if re.match(r"(eeg )?[am] [12]\b", name):
        return 2
    if "sec" in name.split():
        return 1
    return 0
