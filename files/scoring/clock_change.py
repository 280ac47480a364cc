"""The hour that a wall clock skips or repeats when daylight saving begins or ends."""

from collections.abc import Sequence
from dataclasses import dataclass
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
        return (
            f"The clock goes {'forward' if self.by_s > 0 else 'back'} an hour at {self.at_s:g} s, "
            "as for daylight saving; later times were corrected."
        )

    def undone(self, rows: Sequence[Annotation]) -> list[Annotation]:
        """Within a repeated hour, the rows after the times step back belong to its second pass."""
        mended = []
        repeated = False
        before_s = -HOUR_S
        for row in rows:
            onset_s = row.onset_s
            duration_s = row.duration_s
            if self.by_s > 0:
                late = onset_s >= self.at_s + HOUR_S - _SLACK_S
                duration_s -= HOUR_S * (not late and row.end_s >= self.at_s + HOUR_S - _SLACK_S)
            else:
                twice = self.at_s - HOUR_S - _SLACK_S <= onset_s < self.at_s
                repeated = twice and (repeated or onset_s + 2 * EPOCH_S < before_s < self.at_s)
                late = repeated or onset_s >= self.at_s
                before_s = onset_s
            mended.append(Annotation(onset_s - self.by_s * late, duration_s, row.text))
        return mended


def find_clock_change(rows: Sequence[Annotation], duration_s: float) -> ClockChange | None:
    """Stages that leap by just an hour. Forward, they must also overrun the recording: else it is a pause."""
    stages = [row for row in rows if marks_stage(row.text)]
    overrun = any(stage.onset_s >= duration_s + EPOCH_S for stage in stages)
    for one, following in pairwise(stages):
        length_s = one.duration_s % HOUR_S if abs(one.duration_s - HOUR_S - EPOCH_S) < 1 else one.duration_s
        end_s = one.onset_s + (length_s or EPOCH_S)
        for by_s in (-HOUR_S, HOUR_S) if overrun else (-HOUR_S,):
            fits = by_s < 0 or stages[-1].onset_s - by_s < duration_s + EPOCH_S
            if fits and abs(following.onset_s - end_s - by_s) < _SLACK_S:
                return ClockChange(end_s, by_s)
    return None


def steps_back(rows: Sequence[Annotation]) -> bool:
    """Whether times that are otherwise in order once go back by less than an hour."""
    steps_s = [b.onset_s - a.onset_s for a, b in pairwise(rows) if b.onset_s < a.onset_s - 10 * EPOCH_S]
    return len(steps_s) == 1 and steps_s[0] > -HOUR_S
