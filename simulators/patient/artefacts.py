"""When the recording is spoiled, and how. Each family of faults keeps its own time, so they can overlap.

Times are counted in breaths, of which there are 15 a minute. Faults come more often than in a real
night, so that an hour holds most of them.
"""

from collections.abc import Iterator
from itertools import repeat
from random import Random
from typing import NamedTuple

from breathwatch.simulators.patient.montage import ABDOMEN, CHEST, EEG, FLOW, SPO2

NO_CHANNEL = -1
_BACKWARDS_SHARE = 0.25  # of nights: enough for a handful of seeds to hold one


class Fit(NamedTuple):
    """How the sensors sit on the patient during one breath."""

    movement: float = 0.0
    turning: bool = False
    lost_channel: int = NO_CHANNEL
    chest_gain: float = 1.0
    abdomen_gain: float = 1.0
    tightness: float = 1.0
    """Share of their swing that both belts keep."""
    settling: float = 0.0
    """Points by which an oximeter that was just put on reads low."""


class Escape(NamedTuple):
    """Air that the flow meter gets wrong."""

    leak_l_s: float = 0.0
    mouth_share: float = 0.0
    """Of the expired air."""


class Blip(NamedTuple):
    """A fault of the oximeter in the first seconds of a breath."""

    blink_s: float = 0.0
    glitch_s: float = 0.0


class HeartFault(NamedTuple):
    """What misleads a count of heartbeats."""

    early_share: float = 0.0
    """Chance that an ordinary beat is followed by an early one."""
    tall_t_mv: float = 0.0


Disturbance = tuple[Fit, Escape, Blip, HeartFault]
UNDISTURBED: Disturbance = (Fit(), Escape(), Blip(), HeartFault())


def disturbances(seed: int) -> Iterator[Disturbance]:
    """Yield the state breath by breath."""
    return zip(
        _fits(Random(f"{seed}/fit")),
        _escapes(Random(f"{seed}/air")),
        _blips(Random(f"{seed}/blips")),
        _heart_faults(Random(f"{seed}/heart faults")),
        strict=True,
    )


def backwards_belt(seed: int) -> int:
    """The channel of the belt that is wired backwards all night, or `NO_CHANNEL`."""
    random = Random(f"{seed}/wiring")
    if random.random() < _BACKWARDS_SHARE:
        return random.choice((CHEST, ABDOMEN))
    return NO_CHANNEL


def _fits(random: Random) -> Iterator[Fit]:
    """A fault about every ten minutes, each once in five."""
    still = Fit()
    yield from _settling(random, still)
    while True:
        for fault in random.sample(("movement", "turn", "slack", "sensor lost", "probe off"), 5):
            yield from repeat(still, random.randint(70, 200))
            if fault == "movement":
                yield from _moving(random, still)
            elif fault in ("turn", "slack"):
                if fault == "slack":
                    yield from _slack(random, still)
                # A real belt's swing changed threefold within minutes.
                chest_gain = 3 ** random.uniform(-1.0, 0.6)
                abdomen_gain = 3 ** random.uniform(-1.0, 0.6)
                still = Fit(chest_gain=chest_gain, abdomen_gain=abdomen_gain)
                yield from _moving(random, still._replace(turning=True))
            elif fault == "sensor lost":
                yield from _lost(random, still, random.choice((FLOW, FLOW, CHEST, ABDOMEN, EEG)))
            else:
                yield from _lost(random, still, SPO2)
                yield from _settling(random, still)


def _slack(random: Random, fit: Fit) -> Iterator[Fit]:
    """From one turn until the next, 4 to 10 min later."""
    slack = fit._replace(tightness=random.uniform(0.1, 0.3))
    yield from _moving(random, slack._replace(turning=True))
    yield from repeat(slack, random.randint(60, 150))


def _lost(random: Random, fit: Fit, channel: int) -> Iterator[Fit]:
    return repeat(fit._replace(lost_channel=channel), random.randint(20, 60))


def _moving(random: Random, fit: Fit) -> Iterator[Fit]:
    return repeat(fit._replace(movement=random.uniform(0.6, 1.0)), random.randint(1, 3))


def _settling(random: Random, fit: Fit) -> Iterator[Fit]:
    """Low enough to pass for a desaturation, and right again after 12 to 20 s."""
    error = random.uniform(6, 15)
    breaths = random.randint(3, 5)
    for breath in range(breaths):
        yield fit._replace(settling=error * (1 - breath / breaths))


def _escapes(random: Random) -> Iterator[Escape]:
    """A spell of 2 to 6 min about every half hour."""
    while True:
        # The leak is about as large as the peak flow of a breath, so that flow may never cross zero.
        spells = [Escape(leak_l_s=random.uniform(0.2, 0.6)), Escape(mouth_share=random.uniform(0.6, 1.0))]
        for spell in random.sample(spells, 2):
            yield from repeat(Escape(), random.randint(200, 550))
            yield from repeat(spell, random.randint(30, 90))


def _blips(random: Random) -> Iterator[Blip]:
    """A second or two about every five minutes; two in three are blinks."""
    while True:
        yield from repeat(Blip(), random.randint(20, 130))
        seconds = random.choice((1.0, 2.0))
        if random.random() < 2 / 3:
            yield Blip(blink_s=seconds)
        else:
            yield Blip(glitch_s=seconds)


def _heart_faults(random: Random) -> Iterator[HeartFault]:
    """A spell of 3 to 8 min about every half hour."""
    while True:
        # From an odd early beat to every second one; T waves from about the R wave's height to above it.
        early = random.uniform(0.1, 1.0)
        tall = random.uniform(0.6, 1.1)
        for spell in random.sample([HeartFault(early_share=early), HeartFault(tall_t_mv=tall)], 2):
            yield from repeat(HeartFault(), random.randint(200, 550))
            yield from repeat(spell, random.randint(45, 120))
