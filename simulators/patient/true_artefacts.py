"""The list of what spoiled a simulated night."""

from collections.abc import Iterator
from typing import NamedTuple

from breathwatch.simulators.patient.montage import ABDOMEN, CHANNELS, CHEST, ECG, FLOW, SPO2
from breathwatch.simulators.patient.physiology import Physiology
from breathwatch.simulators.patient.true_events import event_over, runs


class TrueArtefact(NamedTuple):
    """One fault. A movement or a turn affects every channel, and its `channel` is None."""

    onset_s: float
    duration_s: float
    channel: int | None
    kind: str


def artefacts_of(physiology: Physiology, duration_s: float) -> list[TrueArtefact]:
    """Every artefact, cut to the night, by onset."""
    found = []
    for artefact in _artefacts(physiology):
        onset_s = max(artefact.onset_s, 0.0)
        end_s = min(artefact.onset_s + artefact.duration_s, duration_s)
        if onset_s < end_s:
            found.append(artefact._replace(onset_s=onset_s, duration_s=end_s - onset_s))
    return sorted(found, key=lambda artefact: artefact.onset_s)


def _artefacts(physiology: Physiology) -> Iterator[TrueArtefact]:
    turning = physiology["turning"] > 0
    belts = (CHEST, ABDOMEN)
    for kind, channel, flags in (
        ("movement", None, (physiology["movement"] > 0) & ~turning),
        ("turn", None, turning),
        *(("lost", index, physiology["lost_channel"] == index) for index in range(len(CHANNELS))),
        *(("slack_belt", belt, physiology["tightness"] < 1) for belt in belts),
        *(("backwards_belt", belt, physiology["backwards_belt"] == belt) for belt in belts),
        ("settling", SPO2, physiology["settling"] > 0),
        ("mask_leak", FLOW, physiology["leak_l_s"] > 0),
        ("mouth_breathing", FLOW, physiology["mouth_share"] > 0),
        ("early_beats", ECG, physiology["early_share"] > 0),
        ("tall_t_waves", ECG, physiology["tall_t_mv"] > 0),
    ):
        for run in runs(flags):
            spell = event_over(physiology, run, kind)
            yield TrueArtefact(spell.onset_s, spell.duration_s, channel, kind)
    for kind in ("blink", "glitch"):
        seconds = physiology[f"{kind}_s"]
        for run in runs((seconds > 0) & (physiology["lost_channel"] != SPO2)):
            yield TrueArtefact(float(physiology["onset_s"][run.start]), float(seconds[run.start]), SPO2, kind)
