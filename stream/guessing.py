"""Guessing what a channel measures from its label, transducer and unit."""

import re

from breathwatch.stream.channels import Channel
from breathwatch.stream.role import Role

MINIMUM_RATE_HZ = {Role.EEG: 50.0, Role.ECG: 50.0, Role.BLOOD_PRESSURE: 25.0, Role.SPO2: 0.1}
MINIMUM_BREATHING_RATE_HZ = 2.0

# Signals that we do not use, and values that a device derived from the ones we do.
_OTHER = re.compile(
    r"\b(eog|emg|[lr]oc|chin|legs?|snor\w*|pleth\w*|ppg|pulse(?! ?ox)|hr|heart ?rate|rate|rr|pos\w*"
    r"|stat(us)?|quality|marker|event|trig\w*|temp\w*|(et)?co ?2|flow ?lim\w*|tid\w*|min ?vent\w*"
    r"|light|leak\w*|sys\w*|dia\w*|mean|cvp|icp)\b"
)
_ELECTRODE = re.compile(r"(?:eeg )?(fp|af|fc|ft|cp|tp|po|[fcpot]) ?(\d{1,2}|z)\b")

# The first rule that matches wins, so "chest volume" is a belt and "pressure flow" a cannula.
_RULES = [
    (Role.SPO2, r"s[ap] ?[o0] ?2|\bso 2|\bo ?2? ?sat|\bsat(uration)?\b|oximet|\boxygen\b"),
    (Role.ECG, r"e[ck]g|^(ml ?)?i{1,3}$"),
    (Role.BLOOD_PRESSURE, r"\b(a?bp|art|arterial|fiap|rebap)\b|blood ?press|finger ?press|(fina|porta)pres"),
    (Role.VOLUME, r"\bx?sum\b|rip ?sum"),
    (Role.CHEST, r"\bth(o|x|or\w*)\b|chest|\brib|\brc\b|brust"),
    (Role.ABDOMEN, r"\babd|\babdo|belly|bauch"),
    (Role.NASAL_PRESSURE, r"ptaf|can+ula|\bn ?pres|\bp ?flow|(nas|flow)\w* ?pres|pres\w* (flow|nas)"),
    (Role.FLOW, r"flow|therm|oro ?nas|nasal|pneumotach|\bair\b"),
    (Role.EEG, r"eeg"),
    (Role.VOLUME, r"\bvol(ume)?\b|\blung|\bresp(iration|iratory)?\b|breath|\bbelt|effort|\brip\b"),
]


def _words(text: str) -> str:
    """Lower case, with a space for punctuation and before each number."""
    return " ".join(re.findall(r"[^\W\d_]+|\d+", text.lower()))


def _named(words: str) -> Role | None:
    return next((role for role, pattern in _RULES if re.search(pattern, words)), None)


def minimum_rate_hz(role: Role) -> float:
    """The slowest sampling from which a role's measures can be had."""
    return MINIMUM_RATE_HZ.get(role, MINIMUM_BREATHING_RATE_HZ)


def guess_role(channel: Channel) -> Role | None:
    """The role that a channel's description suggests, if it is sampled fast enough for it.

    >>> guess_role(Channel(label="THOR RES", rate_hz=10.0))
    <Role.CHEST: 'chest'>
    """
    label, transducer = _words(channel.label), _words(channel.transducer)
    if _OTHER.search(label):
        return None
    role = _named(label)
    if role is None and _ELECTRODE.match(label):
        role = Role.EEG
    hinted = None if _OTHER.search(transducer) else _named(transducer)
    if role is Role.FLOW and litres_per_unit(channel, role) is None:
        if re.search(r"pressure|can+ula", transducer):
            role = Role.NASAL_PRESSURE
    elif role is Role.VOLUME and re.fullmatch(r"resp\w*( \d+)?", label) and hinted not in (None, Role.EEG):
        role = hinted
    elif role is None:
        # An amplifier calls every input EEG, so that hint alone proves nothing about an auxiliary one.
        role = None if hinted is Role.EEG and re.match(r"aux|ex|dc|bip|misc|acc", label) else hinted
    if role is None and litres_per_unit(channel, Role.FLOW):
        role = Role.FLOW
    return role if role and channel.rate_hz >= 0.99 * minimum_rate_hz(role) else None


def electrode_rank(channel: Channel) -> int:
    """0 for C4, 1 for C3, 2 for Cz, then the other sites by distance from the centre."""
    site = _ELECTRODE.match(_words(channel.label))
    if site is None:
        return 9
    if (name := site[1] + site[2]) in (central := ("c4", "c3", "cz")):
        return central.index(name)
    return {"c": 3, "fc": 3, "cp": 3, "f": 4, "p": 5, "fp": 6}.get(site[1], 7)


def litres_per_unit(channel: Channel, role: Role) -> float | None:
    """Litres (litres a second for flow) in one unit of a channel, if the unit says so."""
    unit = re.sub(r"lit(er|re)s?", "l", channel.unit.lower().replace(" ", ""))
    if role is Role.FLOW:
        per_second = {"l/s": 1.0, "l/sec": 1.0, "lps": 1.0, "ml/s": 1e-3}
        return (per_second | dict.fromkeys(("l/min", "l/m", "lpm"), 1 / 60)).get(unit)
    return {"l": 1.0, "ml": 1e-3}.get(unit) if role is Role.VOLUME else None
