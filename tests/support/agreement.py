"""Scoring our events against a simulated night's true ones."""

from collections import Counter

import numpy as np

from breathwatch.simulators.patient.montage import SPO2


def is_scored(event):
    return event.kind.endswith(("apnea", "hypopnea"))


def agreement(night, events):
    """True, found, matched and rightly typed events, away from a lost oximeter and the ends."""
    off = [a for a in night.truth().artefacts if (a.kind, a.channel) == ("lost", SPO2)]
    lost = [(a.onset_s - 60, a.onset_s + a.duration_s + 60) for a in off]
    lost += [(-np.inf, 30), (night.duration_s - 70, np.inf)]

    def kept(event):
        return is_scored(event) and not any(a < event.end_s and event.onset_s < b for a, b in lost)

    true = list(filter(kept, night.truth().events))
    found = list(filter(kept, sorted(events)))
    counts = Counter(true=len(true), found=len(found))
    missed = []
    for event in true:
        match = next((f for f in found if f.onset_s < event.end_s and event.onset_s < f.end_s), None)
        if match:
            found.remove(match)
            counts.update(matched=1, typed=match.kind == event.kind)
        if not match or match.kind != event.kind:
            missed.append((event, match))
    return counts, missed, found
