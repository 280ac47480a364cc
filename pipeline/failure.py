"""What is known of an estimator that has raised an exception."""

from dataclasses import dataclass
from typing import Self


@dataclass(frozen=True)
class Failure:
    """An estimator that has raised an exception. `str` makes a sentence of it."""

    part: str
    """What failed, as a sentence begins, such as "Higuchi's FD". A user's own measure goes by its name."""
    error: str
    """The exception's type and message."""

    @classmethod
    def of(cls, part: str, error: BaseException) -> Self:
        """The failure of the `part` that raised `error`."""
        return cls(part, f"{type(error).__name__}: {error}")

    @property
    def headline(self) -> str:
        """That the part failed, without the error."""
        return f"{self.part} failed"

    def __str__(self) -> str:
        return f"{self.headline}: {self.error}"
