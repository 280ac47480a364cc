"""What a user subclasses to add a measure."""

from breathwatch.estimators.series import Floats
from breathwatch.stream.role import Role


class CustomMeasure:
    """A number computed from each window of one channel. Subclass it, and set `name` and `role`."""

    name: str
    """The column and key: lower-case letters, digits and underscores."""
    role: Role
    """The role of the channel that it reads."""
    title: str = ""
    """What pages call it; by default its name."""
    unit: str = ""
    """Shown after the value."""
    meaning: str = ""
    """A few words that explain it to a reader."""
    window_s: float = 4.0
    """The length of a window, in whole seconds."""
    hop_s: float = 2.0
    """From the start of one window to that of the next: a multiple of 0.5 s."""

    def compute(self, samples: Floats, rate_hz: float) -> float:
        """Work out the value of one window. If this raises, only this measure is lost, and for a while.

        Args:
            samples: A copy of the window's raw samples, in the channel's unit. None is missing.
            rate_hz: Samples a second.

        Returns:
            The value, which holds from the window's centre on. NaN means no value.
        """
        raise NotImplementedError
