"""The hour that a wall clock skips or repeats when daylight saving begins or ends."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from breathwatch.files.scoring.rules import EPOCH_S
from breathwatch.files.scoring.terms import marks_stage
from breathwatch.files.scoring.times import HOUR_S
from breathwatch.stream.recording import Annotation

_SLACK_S = 1.0


@dataclass(frozen=True)
class ClockChange:
    at_s: float
    """In the recording's time."""
    by_s: float

    def __str__(self) -> str:
        way = "forward" if self.by_s > 0 else "back"
        return (
            f"The clock goes {way} an hour at {self.at_s:g} s, "
            "as for daylight saving; later times were corrected."
        )

    def undone(self, rows: Sequence[Annotation]) -> list[Annotation]:
        if self.by_s > 0:
            return self._without_skipped_hour(rows)
        return self._with_repeated_hour(rows)

    def _without_skipped_hour(self, rows: Sequence[Annotation]) -> list[Annotation]:
        resumed_s = self.at_s + HOUR_S - _SLACK_S
        mended = []
        for row in rows:
            if row.onset_s >= resumed_s:
                row = replace(row, onset_s=row.onset_s - self.by_s)
            elif row.end_s >= resumed_s:
                row = replace(row, duration_s=row.duration_s - HOUR_S)
            mended.append(row)
        return mended

    def _with_repeated_hour(self, rows: Sequence[Annotation]) -> list[Annotation]:
        """Within a repeated hour, the rows after the times step back belong to its second pass."""
        mended = []
        second_pass = False
        before_s = -HOUR_S
        for row in rows:
            onset_s = row.onset_s
            in_the_hour = self.at_s - HOUR_S - _SLACK_S <= onset_s < self.at_s
            stepped_back = onset_s + 2 * EPOCH_S < before_s < self.at_s
            second_pass = in_the_hour and (second_pass or stepped_back)
            before_s = onset_s
            if second_pass or onset_s >= self.at_s:
                row = replace(row, onset_s=onset_s - self.by_s)
            mended.append(row)
        return mended


def find_clock_change(rows: Sequence[Annotation], duration_s: float) -> ClockChange | None:
    """Stages that leap by just an hour. Forward, they must also overrun the recording: else it is a pause."""
    stages = [row for row in rows if marks_stage(row.text)]
    leaps_s = [-HOUR_S]
    over_s = duration_s + EPOCH_S
    if any(stage.onset_s >= over_s for stage in stages) and stages[-1].onset_s - HOUR_S < over_s:
        leaps_s.append(HOUR_S)
    for one, following in pairwise(stages):
        length_s = one.duration_s
        if abs(length_s - HOUR_S - EPOCH_S) < 1:  # An epoch whose end was written after the leap.
            length_s %= HOUR_S
        end_s = one.onset_s + (length_s or EPOCH_S)
        for by_s in leaps_s:
            if abs(following.onset_s - end_s - by_s) < _SLACK_S:
                return ClockChange(end_s, by_s)
    return None


def steps_back(rows: Sequence[Annotation]) -> bool:
    """Whether times that are otherwise in order once go back by less than an hour."""
    onsets_s = [row.onset_s for row in rows]
    steps_s = [then - first for first, then in pairwise(onsets_s) if then < first - 10 * EPOCH_S]
    return len(steps_s) == 1 and steps_s[0] > -HOUR_S
