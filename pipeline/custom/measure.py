"""What a user subclasses to add a measure."""

from breathwatch.estimators.series import Floats
from breathwatch.stream.role import Role


class CustomMeasure:
    """A number computed from each window of one channel. Subclass it, and set `name` and `role`."""

    name: str
    """The column and key: lower-case letters, digits and underscores."""
    role: Role
    title: str = ""
    unit: str = ""
    meaning: str = ""
    window_s: float = 4.0
    """Whole seconds."""
    hop_s: float = 2.0
    """A multiple of 0.5 s."""

    def compute(self, samples: Floats, rate_hz: float) -> float:
        """The value of one window of raw samples, none of them missing. NaN means no value."""
        raise NotImplementedError
