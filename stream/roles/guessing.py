"""Guessing what one channel measures from its label, transducer and unit."""

# ruff: noqa: RUF001
import re
import unicodedata
from functools import lru_cache

from breathwatch.stream.channels import Channel
from breathwatch.stream.role import Role
from breathwatch.stream.roles.stream_names import signal_words, spaced

MINIMUM_RATE_HZ = {
    Role.EEG: 50.0,
    Role.ECG: 50.0,
    Role.BLOOD_PRESSURE: 25.0,
    Role.SPO2: 0.1,
    Role.EOG: 50.0,
    Role.EMG: 100.0,
}
MINIMUM_BREATHING_RATE_HZ = 2.0

_LITRES_PER_UNIT = {
    Role.FLOW: {
        "l/s": 1.0,
        "l/sec": 1.0,
        "lps": 1.0,
        "ml/s": 1e-3,
        "l/min": 1 / 60,
        "l/m": 1 / 60,
        "lpm": 1 / 60,
    },
    Role.VOLUME: {"l": 1.0, "ml": 1e-3},
}

# Signals that we do not use, and values that a device derived from the ones we do.
_OTHER = re.compile(
    r"\b(eog\w*|\w?eog|\w?emg\w*|[lr]oc|chin|kinn|ment\w*|subm\w*|legs?|bein|plm\w?|[lr]at|tib\w*|mass\w*"
    r"|snor\w*|schnarch\w*|ronfl\w*|ronq\w*|russ\w*|snurk\w*|audio|sound|mic\w*|db|ples\w*|pleth\w*|ppg|bvp"
    r"|pulse?(?! ?ox)|pwa|ptt|d?hr|pr|heart ?rate|rate|freq\w*|rr|pos\w*|body|lage|angle|elevation|gravity"
    r"|acti\w*|acc(el\w*)?|gyro\w*|eda|gsr|batt\w*|imp(ed\w*)?|off(set)?|stat|\w*status|quality|marker|event"
    r"|trig\w*|sync|counter|temp\w*|(et)?co ?2|flow ?lim\w*|flatten\w*|phase|tid\w*|min(ute)? ?vent\w*"
    r"|light|leak\w*|leck\w*|fuite\w*|sys\w*|dia\w*|mean|cvp|icp)\b|^e [12]\b"
)
_PRESSURE = r"(pres|dru(ck|k)|tryc?k)"
_NOSE = r"(nas|nez|nose|neus)"
_MASK_PRESSURE = re.compile(rf"\b([cieab]|ee|bi|x)?pap|mask|\b{_PRESSURE}")
ELECTRODE = re.compile(r"(?:eeg )?(fp|af|fc|ft|cp|tp|po|[fcpot]) ?(\d{1,2}\b|z)")
THERMAL = re.compile(r"th?erm|\bth\b|oro ?nas|nas\w* ?oral|\boral\b|mouth|\bmund|bouche|bucc|\btemp")
NASAL = re.compile(rf"\b{_NOSE}|鼻|\bнос")

_EYE = re.compile(r"\b(\w?eog\w*|[lr]oc)\b|^e [12]( [am] [12]| fpz| ref)?$|эог|眼[电電]")
_CHIN = re.compile(r"\b(emg)?(chin[lrz]?|kinn?|ment(al\w*|on\w*|o)?|subm\w*)\b")
# An EMG that names no muscle is the chin's by custom. A numbered one may as well be a leg's.
_BARE_EMG = re.compile(r"c?emg")
_NO_WAVE = re.compile(r"\b(off(set)?|imp(ed\w*)?|\w*status|quality)\b")

# The first rule that matches wins, so "chest volume" is a belt and "pressure flow" a cannula.
_RULES = [
    (
        Role.SPO2,
        r"s[ap] ?[o0] ?2|\bso 2|\bo ?2? ?sat|\bsat(o|ur\w*)?\b|sa?e?ttigung|ox[iy]me?t|\boxygen\b"
        r"|sauerstoff|сатур|血氧|酸素",
    ),
    (Role.ECG, r"e[ck]g|cardiogra|^(ml ?|lead )?i{1,3}$|экг|心[电電]"),
    (
        Role.BLOOD_PRESSURE,
        r"\b(a?bp|art|arterial|fiap|rebap)\b|(blood|blut|finger) ?(press|druck)|(fina|porta)pres",
    ),
    (Role.VOLUME, r"\bx?sum(me|ma|a)?\b|rip ?sum|\bsomm[ea]\b"),
    (
        Role.CHEST,
        r"\bth(o|x|or\w*)\b|\btora[xck]|\btor\b|\bvth\b|che?st|\brib|\brc\b|brust|\bb(or|ro|ry)st|pecho|peito"
        r"|poitrine|klatka|hrud|\brinta|\bgogus|груд|胸",
    ),
    (
        Role.ABDOMEN,
        r"\babd|\baddom|\b(abm|vab)\b|belly|stomach|bauch|\bbui?k\b|\bvi?entre|brzuch|\bbrich|\bma[gv]e\b"
        r"|\bvatsa|\bkar[iı]n|живот|брюш|腹",
    ),
    (
        Role.NASAL_PRESSURE,
        rf"ptaf|npaf|[ck]an+[uy]l|lunette|staudruck|\bn ?pres|\bnp\b|\bp ?flow?\b"
        rf"|({_NOSE}|flow)\w* ?({_PRESSURE}|p\b)"
        rf"|{_PRESSURE}\w* (flow|flu|{_NOSE})|канюл|鼻[压圧壓]",
    ),
    (
        Role.FLOW,
        r"flow|\bflo\b|flu(ss|jo|x)|\bdebit|luftstr|luchtstr|przeplyw|th?erm|oro ?nas|pneumotach|air\b|\bnaf"
        rf"|{NASAL.pattern}|\boral\b|поток|[气気氣]流|フロー",
    ),
    (Role.EEG, r"eeg|ээг|脑电|腦電|脳波"),
    (
        Role.VOLUME,
        r"\bvol(ume|umen)?\b|\blung|\bresp(ir\w*)?\b|\brsp\b|breath(?!watch)|\bat(em|mung)|\badem|\bbelt"
        r"|gurt\b|effort|esfuerzo|\bforce\b|strain|piezo|\bpzt\b|\brip\b|дыхан|呼吸",
    ),
]


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    """Lower case without Latin accents, with a space for punctuation, between words and before a number.

    >>> words("Tórax_2"), words("RespFlow"), words("SpO2")
    ('torax 2', 'resp flow', 'spo 2')
    """
    plain = re.sub("(?<=[A-Za-z])[\u0300-\u036f]+", "", unicodedata.normalize("NFKD", text))
    parted = re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", unicodedata.normalize("NFC", plain))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", parted.lower()))


def _named(text: str) -> Role | None:
    for role, pattern in _RULES:
        if re.search(pattern, text):
            return role
    return None


def _is_other(text: str) -> bool:
    """The temperature of the breath is airflow, whatever other temperatures are."""
    if _named(text) is Role.FLOW:
        text = re.sub(r"\btemp\w*", "", text)
    return bool(_OTHER.search(text))


def _telling_label(channel: Channel) -> str:
    """As much of the label as bears on the role. A stream's name rules one out sooner than it gives one."""
    if channel.has_own_label or _is_other(words(channel.stream)):
        return channel.label
    return signal_words(words(spaced(channel.stream)), alone=channel.label == channel.stream)


def minimum_rate_hz(role: Role) -> float:
    """The slowest sampling from which a role's measures can be had."""
    return MINIMUM_RATE_HZ.get(role, MINIMUM_BREATHING_RATE_HZ)


def is_fast_enough(channel: Channel, role: Role) -> bool:
    return channel.rate_hz >= 0.99 * minimum_rate_hz(role)


def guess_role(channel: Channel) -> Role | None:
    """The role that a channel's description suggests, if it is sampled fast enough for it.

    >>> guess_role(Channel(label="THOR RES", rate_hz=10.0))
    <Role.CHEST: 'chest'>
    """
    role = _described(_telling_label(channel), channel.transducer, channel.unit)
    if role and is_fast_enough(channel, role):
        return role
    return None


def guess_staging_role(channel: Channel) -> Role | None:
    """EOG or chin EMG, if the label says so and the channel is sampled fast enough.

    >>> [guess_staging_role(Channel(label=label, rate_hz=200.0)) for label in ("E1-M2", "Leg EMG")]
    [<Role.EOG: 'eog'>, None]
    """
    label = words(channel.label)
    if _EYE.search(label):
        role = Role.EOG
    elif _CHIN.search(label) or _BARE_EMG.fullmatch(label):
        role = Role.EMG
    else:
        return None
    if is_fast_enough(channel, role) and not _NO_WAVE.search(label):
        return role
    return None


def is_unknown(channel: Channel) -> bool:
    """Whether its description says nothing of what it measures, as with `X3` or `AUX 2`."""
    label = words(_telling_label(channel))
    return not (
        _described(label, channel.transducer, channel.unit)
        or _is_other(label)
        or _is_other(words(channel.transducer))
        or _MASK_PRESSURE.search(label)
        or channel.unit.lower() in ("db", "bpm", "%")
    )


@lru_cache(maxsize=4096)
def _described(label: str, transducer: str, unit: str) -> Role | None:
    label = words(label)
    transducer = words(transducer)
    if _is_other(label) or unit.lower() in ("db", "bpm"):
        return None
    role = _named(label)
    metered = _litres_per_unit(unit, Role.FLOW)
    if role is None and _begins_with_electrode(label):
        role = Role.EEG
    hinted = None if _is_other(transducer) else _named(transducer)
    if role is Role.FLOW and not metered:
        by_pressure = re.search(r"pressure|can+ula", transducer) or re.search(r"h2o|bar$|pa$", unit.lower())
        if by_pressure and not THERMAL.search(label):
            role = Role.NASAL_PRESSURE
    elif role is Role.VOLUME and re.fullmatch(r"resp\w*( \d+)?", label) and hinted not in (None, Role.EEG):
        role = hinted
    elif role is None:
        # An amplifier calls every input EEG, so that hint alone proves nothing about an auxiliary one.
        is_auxiliary = re.match(r"aux|ex|dc|bip|misc|x \d", label)
        if not (hinted is Role.EEG and is_auxiliary):
            role = hinted
    if role is None and metered:
        return Role.FLOW
    return role


def _begins_with_electrode(label: str) -> bool:
    """A letter straight after the site makes it another word, unless it is a mastoid's A or M."""
    site = ELECTRODE.match(label)
    return site is not None and not re.match(r"[b-ln-z]", label[site.end() :])


def litres_per_unit(channel: Channel, role: Role) -> float | None:
    """Litres (litres a second for flow) in one unit of a channel, if the unit says so."""
    return _litres_per_unit(channel.unit, role)


def _litres_per_unit(unit: str, role: Role) -> float | None:
    unit = re.sub(r"lit(er|re)s?", "l", unit.lower().replace(" ", ""))
    return _LITRES_PER_UNIT.get(role, {}).get(unit)
