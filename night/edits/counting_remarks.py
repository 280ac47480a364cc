"""What a user should hear about a night's edits, and about the time that was left out."""

from collections import Counter
from collections.abc import Iterator

from breathwatch.night.night import Night
from breathwatch.night.uncounted import remains

_MOST_SPANS = 5
_NOUNS = {"exclude": "exclusion", "remove": "removal", "add": "addition"}


def counted(count: int, noun: str) -> str:
    """A number with its noun, such as "1 edit" or "2 edits"."""
    if count == 1:
        return f"{count} {noun}"
    return f"{count} {noun}s"


def edit_remarks(night: Night, file_name: str) -> Iterator[str]:
    counts = Counter(_NOUNS[edit.action] for edit in night.edits)
    if counts:
        listed = ", ".join(counted(count, noun) for noun, count in counts.items())
        yield f"Applied the edits of {file_name}: {listed}."
    yield from (notice.text for notice in night.edit_notices())


def uncounted_remarks(night: Night) -> Iterator[str]:
    spans = night.uncounted()
    for why in dict.fromkeys(span.why for span in spans):
        times = [f"{span.onset_s:.0f} to {span.end_s:.0f} s" for span in spans if span.why == why]
        listed = ", ".join(times[:_MOST_SPANS])
        if len(times) > _MOST_SPANS:
            listed += f" and {len(times) - _MOST_SPANS} more"
        yield f"Left out of the indices ({why}): {listed}."
    if spans and not remains(0.0, night.time_s, night.uncounted_union()):
        yield "That leaves no time to count, so the indices have no values."
