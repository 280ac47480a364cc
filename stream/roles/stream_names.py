"""What a stream's name says about channels that have no label of their own.

A name is mostly a product's, so only whole words count: "Workflow" is no airflow, nor "Orchestra" a belt.
"""

import re

_KINDS = {
    "eeg": r"eeg|ээг|脑电|腦電|脳波",
    "ecg": r"e[ck]g|electrocardiogra(m|ph|phy)|экг|心[电電][图圖図]?",
    "oxygen": r"s[ap] ?[o0] ?2|o ?2 ?sat|(pulse ?)?ox[iy]met(er|ry)|oxygen|saturation|sa?e?ttigung"
    r"|сатурация|血氧",
    "pressure": r"a?bp|arterial|(blood|finger) ?pressure|blutdruck|(fina|porta)pres",
    "breathing": r"resp|rsp|respi?ra(tion|tory|cion|cao|zione)|breath(s|ing)?|(resp|breathing)?belts?|effort"
    r"|rip|lung|volume|chest|thor(ax|acic)?|torax|ribcage|abd(o|omen|ominal)?|(air|resp)?flow"
    r"|(oro)?nasal( ?pressure)?|can+ula|ptaf|thermi?(stor|ocouple)|pneumotach\w*"
    r"|atmung|atem(gurt|fluss)?|brust(gurt)?|bauch(gurt)?|ademhaling|дыхание|呼吸\w*",
}
_SIGNAL_WORDS = {kind: re.compile(rf"\b({pattern})\b") for kind, pattern in _KINDS.items()}
# Leads and belts come in sets. An oximeter's or a spirometer's channels each measure something else.
_IN_SETS = re.compile(rf"{_KINDS['eeg']}|{_KINDS['ecg']}|belts")
_BETWEEN_WORDS = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")


def spaced(name: str) -> str:
    """A name with a space between words that are run together.

    >>> spaced("MyEEGStream")
    'My EEG Stream'
    """
    return _BETWEEN_WORDS.sub(" ", name)


def signal_words(name: str, *, alone: bool) -> str:
    """Those of a name's lower-case words that hold for a channel, which may be `alone` in its stream.

    >>> signal_words("lab breathing belt", alone=True), signal_words("ecg and resp", alone=True)
    ('breathing belt', '')
    """
    by_kind = [" ".join(match[0] for match in each.finditer(name)) for each in _SIGNAL_WORDS.values()]
    found = [text for text in by_kind if text]
    if len(found) == 1 and (alone or _IN_SETS.search(found[0])):
        return found[0]
    return ""
