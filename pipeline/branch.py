"""What the pipeline asks of its branches."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from breathwatch.estimators.events import Event
from breathwatch.estimators.series import Floats, Series
from breathwatch.pipeline.failure import Failure
from breathwatch.pipeline.results import Results
from breathwatch.pipeline.settings.settings import Settings
from breathwatch.stream.channels import Channel, Sensor
from breathwatch.stream.role import Role


@dataclass(frozen=True, eq=False)
class Input:
    """A sensor with the description of its signal, after any reference is subtracted."""

    sensor: Sensor
    channel: Channel
    start_s: int = 0
    """When its first sample was taken, on the pipeline's clock."""


@dataclass(frozen=True)
class Setup:
    """What a branch is built from."""

    inputs: Sequence[Input]
    """The sensors in the kind's roles, in the order of those roles."""
    settings: Settings
    available: frozenset[str]
    """Which of the measures that the kind reads are produced."""
    has_role: Callable[[Role], bool]
    """Whether the bed has a sensor in a role, at the time of asking."""
    start_s: int
    """The branch's time zero on the pipeline's clock."""


class Branch:
    """Wires the estimators of one kind of signal. Times count from the branch's first sample.

    It finds the new ticks of the measures that its kind reads in the results that it is to add to.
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

    def rewire(self, setup: Setup) -> bool:
        """Go on with other inputs, if it can. Otherwise the branch is finished, and a new one is built."""
        return False

    def failures(self) -> list[Failure]:
        """Those of its parts that have failed while the rest goes on."""
        return []

    def ongoing(self) -> list[Event]:
        """Events that have begun and are not final; they may still change or be withdrawn."""
        return []

    def provisional_ventilation(self) -> Series | None:
        """Ventilation from its last final tick up to the present. Asking changes nothing."""
        return None
