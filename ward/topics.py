"""Topic names. A bed's name is one level, whatever it holds."""

from urllib.parse import quote, unquote

FORMAT_VERSION = 1
ROOT = "breathwatch"
ONLINE = "online"
OFFLINE = "offline"


def _escaped(char: str) -> str:
    if char in "/+#%" or not char.isprintable():
        return quote(char, safe="")
    return char


def topic(bed: str, leaf: str) -> str:
    """`leaf` is state, event or status.

    >>> topic("Ward 3/#1+", "state")
    'breathwatch/Ward 3%2F%231%2B/state'
    """
    level = "".join(map(_escaped, bed))
    return f"{ROOT}/{level}/{leaf}"


def bed_and_leaf(name: str) -> tuple[str, str]:
    """Raises ValueError for a topic that is not ours."""
    _, level, leaf = name.split("/")
    return unquote(level, errors="strict"), leaf
