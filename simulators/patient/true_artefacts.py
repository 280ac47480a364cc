"""The list of what spoiled a simulated night."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from breathwatch.simulators.patient.montage import ABDOMEN, CHANNELS, CHEST, ECG, FLOW, SPO2
from breathwatch.simulators.patient.physiology import Physiology
from breathwatch.simulators.patient.true_events import event_over, runs


class TrueArtefact(NamedTuple):
    """One fault."""

    onset_s: float
    """Seconds into the night."""
    duration_s: float
    """Its length in seconds."""
    channel: int | None
    """Position in the night's channels; None for a movement or a turn, which affects them all."""
    kind: str
    """Such as `movement`, `lost`, `mask_leak` or `early_beats`."""


def artefacts_of(physiology: Physiology, duration_s: float) -> list[TrueArtefact]:
    """Every artefact, cut to the night, by onset."""
    found = []
    for artefact in _artefacts(physiology):
        onset_s = max(artefact.onset_s, 0.0)
        end_s = min(artefact.onset_s + artefact.duration_s, duration_s)
        if onset_s < end_s:
            found.append(artefact._replace(onset_s=onset_s, duration_s=end_s - onset_s))
    return sorted(found, key=lambda artefact: artefact.onset_s)


def _lasting_faults(physiology: Physiology) -> Iterator[tuple[str, int | None, NDArray[np.bool_]]]:
    """Each fault that lasts for whole steps: its name, its channel, and which steps have it."""
    turning = physiology["turning"] > 0
    yield "movement", None, (physiology["movement"] > 0) & ~turning
    yield "turn", None, turning
    for channel in range(len(CHANNELS)):
        yield "lost", channel, physiology["lost_channel"] == channel
    for belt in (CHEST, ABDOMEN):
        yield "slack_belt", belt, physiology["tightness"] < 1
    for belt in (CHEST, ABDOMEN):
        yield "backwards_belt", belt, physiology["backwards_belt"] == belt
    yield "settling", SPO2, physiology["settling"] > 0
    yield "mask_leak", FLOW, physiology["leak_l_s"] > 0
    yield "mouth_breathing", FLOW, physiology["mouth_share"] > 0
    yield "early_beats", ECG, physiology["early_share"] > 0
    yield "tall_t_waves", ECG, physiology["tall_t_mv"] > 0


def _artefacts(physiology: Physiology) -> Iterator[TrueArtefact]:
    for kind, channel, flags in _lasting_faults(physiology):
        for run in runs(flags):
            spell = event_over(physiology, run, kind)
            yield TrueArtefact(spell.onset_s, spell.duration_s, channel, kind)
    for kind in ("blink", "glitch"):
        seconds = physiology[f"{kind}_s"]
        for run in runs((seconds > 0) & (physiology["lost_channel"] != SPO2)):
            yield TrueArtefact(float(physiology["onset_s"][run.start]), float(seconds[run.start]), SPO2, kind)
