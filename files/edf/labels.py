"""Labels in the 16 ASCII characters that an EDF header has for them."""

from collections.abc import Sequence
from dataclasses import replace

from anyascii import anyascii

from breathwatch.stream.channels import Channel
from breathwatch.stream.role import Role
from breathwatch.stream.roles.guessing import guess_role

LABEL_WIDTH = 16
TRANSDUCER_WIDTH = 80
ANNOTATIONS_LABEL = "EDF Annotations"
_WORDS = {
    Role.EEG: "EEG",
    Role.ECG: "ECG",
    Role.SPO2: "SpO2",
    Role.FLOW: "Flow",
    Role.NASAL_PRESSURE: "Cannula",
    Role.VOLUME: "Sum",
    Role.CHEST: "Chest",
    Role.ABDOMEN: "Abd",
    Role.BLOOD_PRESSURE: "ABP",
}


def one_line(text: str) -> str:
    spaces = {ord(char): " " for char in text if not char.isprintable()}
    return text.translate(spaces)


def romanised(text: str, width: int) -> str:
    return anyascii(one_line(text).replace("µ", "u")).strip()[:width].strip()


def edf_labels(channels: Sequence[Channel]) -> list[str]:
    """No two are equal. A label that fits as it is has the first claim to its name."""
    labels = [""] * len(channels)
    taken = {ANNOTATIONS_LABEL.lower(), "bdf annotations"}
    wanted = [_label(channel) or f"Signal {at}" for at, channel in enumerate(channels)]
    for at in sorted(range(len(channels)), key=lambda at: wanted[at] != channels[at].label):
        labels[at] = _unlike(taken, wanted[at])
        taken.add(labels[at].lower())
    return labels


def _unlike(taken: set[str], wanted: str) -> str:
    label = wanted[:LABEL_WIDTH].strip()
    number = 1
    while label.lower() in taken:
        number += 1
        suffix = f" ({number})"
        label = wanted[: LABEL_WIDTH - len(suffix)].strip() + suffix
    return label


def _label(channel: Channel) -> str:
    """Where the spelling or the cut would hide what a channel measures, the label begins with that."""
    label = romanised(channel.label, LABEL_WIDTH)
    role = guess_role(channel)
    written = replace(channel, label=label, transducer=romanised(channel.transducer, TRANSDUCER_WIDTH))
    if role in _WORDS and guess_role(written) is not role:
        return romanised(f"{_WORDS[role]} {label}", LABEL_WIDTH)
    return label
