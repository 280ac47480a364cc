"""The routes behind the PSG view, the same for a stored night and a live one."""

import asyncio
import json
from collections.abc import Callable
from typing import Any

from tornado.web import HTTPError

from breathwatch.dashboard.psg.view import View
from breathwatch.dashboard.route import Route
from breathwatch.night.summary.span import span_summary
from breathwatch.report.phrases import sentence
from breathwatch.report.span_figure import span_rows, span_svg
from breathwatch.runtime.errors import InputError

Finder = Callable[[str | None], View | None]
"""From a name to its night. It may take seconds, and raise InputError."""


class ViewRoute(Route):
    """Work is done in a thread. A refusal is an answer like any other, with `error`."""

    def initialize(self, find: Finder, argument: str) -> None:
        self._find = find
        self._argument = argument

    async def work(self, job: Callable[[View], object]) -> Any:
        name = self.get_argument(self._argument, default=None, strip=False)

        def run() -> object:
            try:
                view = self._find(name)
                if view is None:
                    raise HTTPError(404)
                return job(view)
            except InputError as error:
                return {"error": sentence(str(error))}

        return await asyncio.to_thread(run)

    def number(self, name: str) -> float:
        try:
            return float(self.get_argument(name))
        except ValueError:
            raise HTTPError(400) from None


class _Content(ViewRoute):
    async def get(self) -> None:
        known = self.get_argument("known", default="")
        self.send_json(await self.work(lambda view: view.content(known)))


class _Traces(ViewRoute):
    async def get(self) -> None:
        start_s = self.number("from")
        end_s = self.number("to")
        columns = self.number("columns")
        if not 0 < columns < 1e6:
            raise HTTPError(400)
        self.write(await self.work(lambda view: view.traces(start_s, end_s, int(columns))))


class _Span(ViewRoute):
    async def get(self) -> None:
        start_s = self.number("from")
        end_s = self.number("to")

        def describe(view: View) -> dict[str, object]:
            night = view.night
            span = span_summary(night, *view.span(start_s, end_s))
            return {"numbers": span, "rows": span_rows(span), "svg": span_svg(night, span)}

        self.send_json(await self.work(describe))


class _Edits(ViewRoute):
    async def post(self) -> None:
        try:
            command = json.loads(self.request.body)
            self.send_json(await self.work(lambda view: {"group": view.edit(command)}))
        except (ValueError, KeyError, TypeError, AttributeError):
            raise HTTPError(400) from None


def psg_routes(find: Finder, *, argument: str) -> list[Any]:
    """`argument` is the part of a query that names the night."""
    handlers = {"night": _Content, "traces": _Traces, "span": _Span, "edits": _Edits}
    given = {"find": find, "argument": argument}
    return [(f"/api/psg/{name}", handler, given) for name, handler in handlers.items()]
