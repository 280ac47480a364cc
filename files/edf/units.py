"""Units in the spelling that EDF readers know."""

import re

from anyascii import anyascii

UNIT_WIDTH = 8
_SHORT = {
    "percent(age)?|pct": "%",
    "(deg(rees?)? ?)?celsius|deg(rees?)? ?c": "degC",
    "degrees?": "deg",
    "(beats|breaths) ?(per|/) ?min(ute)?": "bpm",
    "mm ?hg|millimet(er|re)s? of mercury": "mmHg",
    "cm ?h2o|centimet(er|re)s? of water": "cmH2O",
    r"arbitrary( units?)?|normali[sz]ed": "a.u.",
}
_PREFIXES = {"nano": "n", "micro": "u", "milli": "m", "centi": "c", "hecto": "h", "kilo": "k"}
_BASES = {
    "volt": "V",
    "litre": "L",
    "liter": "L",
    "second": "s",
    "sec": "s",
    "minute": "min",
    "metre": "m",
    "meter": "m",
    "pascal": "Pa",
    "bar": "bar",
    "ohm": "Ohm",
    "siemens": "S",
    "hertz": "Hz",
    "newton": "N",
    "ampere": "A",
}
_SPELLED = re.compile(rf"\b(?:({'|'.join(_PREFIXES)})[ -]?)?({'|'.join(_BASES)})s?\b", re.IGNORECASE)
_MICROVOLTS = {"V": 1e6, "mV": 1e3, "uV": 1.0, "nV": 1e-3}
_VOLTAGES = {unit.lower(): unit for unit in _MICROVOLTS} | {"mkv": "uV"}  # The last is Cyrillic, romanised.
_SMALL = 1e-2  # A smaller range has few digits in a header's eight characters.


def edf_unit(unit: str, size: float) -> tuple[str, float]:
    """The unit for values up to `size`, and the factor that brings them to it. Empty if it does not fit.

    Readers convert V, mV and uV, and take any other voltage for volts.

    >>> edf_unit("millivolts", 2.0), edf_unit("volts", 1e-4), edf_unit("liters per second", 1.0)
    (('mV', 1.0), ('uV', 1000000.0), ('L/s', 1.0))
    """
    text = " ".join(anyascii(re.sub("[µμ]", "u", unit)).split())
    for pattern, short in _SHORT.items():
        if re.fullmatch(pattern, text, re.IGNORECASE):
            text = short
            break
    text = _SPELLED.sub(_symbol, text)
    text = re.sub(" per | ?/ ?", "/", text)
    text = _VOLTAGES.get(text.lower(), text)
    if text in _MICROVOLTS and (text == "nV" or 0 < size < _SMALL):
        return "uV", _MICROVOLTS[text]
    if len(text) > UNIT_WIDTH or not text.isprintable():
        return "", 1.0
    return text, 1.0


def _symbol(spelled: re.Match[str]) -> str:
    prefix, base = spelled.groups(default="")
    return _PREFIXES.get(prefix.lower(), "") + _BASES[base.lower()]
