"""What the pipeline asks of its branches."""

from collections.abc import Mapping
from dataclasses import dataclass

from breathwatch.estimators.events import Event
from breathwatch.estimators.series import Floats
from breathwatch.pipeline.results import Results
from breathwatch.stream.channels import Channel, Sensor


@dataclass(frozen=True, eq=False)
class Input:
    """A sensor with the description of its signal, after any reference is subtracted."""

    sensor: Sensor
    channel: Channel


class Branch:
    """Wires the estimators of one kind of signal. Times count from the branch's first sample.

    Branches run in a fixed order, so a branch may read what earlier ones put into the same results.
    What it adds must not depend on how samples were cut into updates.
    """

    measures: tuple[str, ...] = ()
    """The series that this branch produces, without holes, from tick 0 on."""
    look_ahead_s = 0.0
    """How far past a tick the signal must reach before that tick's update is worth making."""

    def update(self, samples: Mapping[Input, Floats], results: Results) -> None:
        """Take the new samples of the inputs that have any (gaps are NaN) and add to the results."""
        raise NotImplementedError

    def finish(self, results: Results) -> None:
        """Add what was waiting for a future that will not come. Runs after a last `update`."""

    def ongoing(self) -> list[Event]:
        """Events that have begun and are not final; they may still change or be withdrawn."""
        return []
