"""Keeps a listener that raises from costing the analysis anything."""

from collections.abc import Callable
from typing import TypeVar

from breathwatch.runtime.supervisor import Dismissed, Health, described

News = TypeVar("News")


class Listeners:
    def __init__(self, bed: str) -> None:
        self._bed = bed
        self.healths: list[Health] = []

    def guarded(self, title: str, listener: Callable[[News], None]) -> Callable[[News], None]:
        health = Health(title, self._bed)
        self.healths.append(health)

        def tell(news: News) -> None:
            try:
                listener(news)
            except Dismissed:
                raise
            except BaseException as error:
                health.fail(described(error))

        return tell
