"""How an entry that cannot be had goes into JSON: as null, with its reason under `null_reasons`."""

from breathwatch.pipeline.kind import Indices
from breathwatch.pipeline.statistics import Lacking


def null_reasons(entries: Indices) -> dict[str, str]:
    return {key: value.reason for key, value in entries.items() if isinstance(value, Lacking)}


def nulled(entries: Indices) -> Indices:
    return entries | dict.fromkeys(null_reasons(entries))
