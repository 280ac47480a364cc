"""Movements, turns and sensors that come off."""

from collections.abc import Iterator
from random import Random
from typing import NamedTuple

from breathwatch.simulators.patient.montage import ABDOMEN, CHEST, EEG, FLOW, SPO2

NO_CHANNEL = -1


class Disturbance(NamedTuple):
    """What spoils the recording during one breath."""

    movement: float = 0.0
    lost_channel: int = NO_CHANNEL
    chest_gain: float = 1.0
    abdomen_gain: float = 1.0


UNDISTURBED = Disturbance()


def disturbances(random: Random) -> Iterator[Disturbance]:
    """Yield the state breath by breath. A fault comes about every ten minutes, each kind once in five."""
    still = UNDISTURBED
    while True:
        for fault in random.sample(("movement", "movement", "turn", "sensor lost", "probe off"), 5):
            yield from [still] * random.randint(70, 200)
            if fault == "turn":
                still = Disturbance(
                    chest_gain=3 ** random.uniform(-1.0, 0.6), abdomen_gain=3 ** random.uniform(-1.0, 0.6)
                )
            if fault in ("movement", "turn"):
                yield from [still._replace(movement=random.uniform(0.6, 1.0))] * random.randint(1, 3)
            else:
                channel = SPO2 if fault == "probe off" else random.choice((FLOW, FLOW, CHEST, ABDOMEN, EEG))
                yield from [still._replace(lost_channel=channel)] * random.randint(20, 60)
