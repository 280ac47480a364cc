"""An upper airway that collapses in irregular runs."""

from collections.abc import Iterator
from random import Random
from typing import NamedTuple


class Airway(NamedTuple):
    """The airway during one breath."""

    patency: float = 1.0
    """Share of the effort that moves air."""
    effort: float | None = None
    """Effort relative to rest, where it overrides the chemoreflex."""
    snore: float = 0.0
    arousal: float = 0.0


OPEN = Airway()
_MIXED_SHARE = 0.15
_HYPOPNEA_SHARE = 0.25


def collapsing_airway(random: Random) -> Iterator[Airway]:
    """Yield the airway breath by breath: runs of events, with minutes of snoring between them."""
    yield from _snoring(random, random.randint(45, 55))
    while True:
        for _ in range(random.randint(6, 20)):
            yield from _event(random)
            yield from _recovery(random)
            yield from _snoring(random, random.choice((1, 1, 2, 2, 3, 4, 7)))
        yield from _snoring(random, random.randint(25, 75))


def _snoring(random: Random, breaths: int) -> Iterator[Airway]:
    for _ in range(breaths):
        yield Airway(patency=0.95, snore=random.uniform(0.3, 1.0))


def _event(random: Random) -> Iterator[Airway]:
    draw = random.random()
    if draw < _HYPOPNEA_SHARE:
        ventilation = random.uniform(0.30, 0.40)
        for effort in _crescendo(random, random.randint(6, 9)):
            yield Airway(patency=ventilation / effort, effort=effort, snore=random.uniform(0.5, 1.0))
        return
    breaths = random.randint(4, 10)
    if draw > 1 - _MIXED_SHARE:
        yield from [Airway(patency=0.0, effort=0.0)] * random.randint(3, 4)
        breaths = random.randint(3, 5)
    for effort in _crescendo(random, breaths):
        yield Airway(patency=random.uniform(0.005, 0.025), effort=effort)


def _crescendo(random: Random, breaths: int) -> list[float]:
    first = random.uniform(0.6, 0.8)
    last = random.uniform(1.2, 1.7)
    return [first + (last - first) * index / (breaths - 1) for index in range(breaths)]


def _recovery(random: Random) -> Iterator[Airway]:
    """An arousal opens the airway with a snort and a few large breaths."""
    size = random.uniform(1.8, 2.4)
    yield Airway(effort=0.9 * size, snore=1.0, arousal=1.0)
    yield Airway(effort=size, arousal=1.0)
    yield Airway(effort=0.8 * size, arousal=random.uniform(0.3, 0.9))
    if random.random() < 0.5:
        yield Airway(effort=0.65 * size, arousal=0.2)
