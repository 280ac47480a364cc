"""Topic names. A bed's name is one level, whatever it holds."""

from urllib.parse import quote, unquote

FORMAT_VERSION = 1
ROOT = "breathwatch"
ONLINE = "online"
OFFLINE = "offline"


def topic(bed: str, kind: str) -> str:
    """`kind` is state, event or status.

    >>> topic("Ward 3/#1+", "state")
    'breathwatch/Ward 3%2F%231%2B/state'
    """
    level = "".join(
        quote(char, safe="") if char in "/+#%" or not char.isprintable() else char for char in bed
    )
    return f"{ROOT}/{level}/{kind}"


def bed_and_kind(name: str) -> tuple[str, str]:
    """Raises ValueError for a topic that is not ours."""
    _, level, kind = name.split("/")
    return unquote(level, errors="strict"), kind
