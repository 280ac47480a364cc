"""The settings with which a recording of any release is analysed again."""

from collections.abc import Mapping
from itertools import groupby
from typing import Any

from breathwatch.config.typed_tables import built
from breathwatch.pipeline.settings.changes import FIRST_DEFAULTS, RETIRED, default_values, flattened
from breathwatch.pipeline.settings.settings import Settings
from breathwatch.runtime.errors import InputError


def recorded_settings(setup: Mapping[str, Any]) -> tuple[Settings, list[str]]:
    """The settings of a `setup` entry, and a notice for each stored value that is not used."""
    stored = setup.get("settings") or {}
    chosen = setup.get("chosen_settings")
    if not isinstance(stored, Mapping):
        return Settings(), ["The recorded settings cannot be read, so the defaults are used."]
    defaults = default_values()
    wanted = {}
    notices = []
    for name, value in flattened(stored).items():
        if name in RETIRED:
            notices.append(f"The recorded setting {name} is retired and has no effect: {RETIRED[name]}.")
        elif name not in defaults:
            notices.append(f"The recorded setting {name} is unknown to this release and has no effect.")
        elif value == defaults[name]:
            continue
        elif _was_chosen(name, value, chosen, defaults[name]):
            wanted[name] = value
        else:
            notices.append(
                f"The default of {name} was {value} when this was recorded; {defaults[name]} is used."
            )
    usable = _usable(wanted)
    notices += [
        f"The recorded setting {name} is refused, so its default is used: {_refusal(usable | {name: value})}."
        for name, value in wanted.items()
        if name not in usable
    ]
    return _settings(usable), notices


def _was_chosen(name: str, value: object, chosen: object, default: object) -> bool:
    """A recording that does not list the user's choices is of a release with the first defaults."""
    if isinstance(chosen, list):
        return name in chosen
    return bool(value != FIRST_DEFAULTS.get(name, default))


def _usable(wanted: dict[str, Any]) -> dict[str, Any]:
    """As many values as go together. Some hold only beside others of their table, so tables come first."""
    usable: dict[str, Any] = {}
    for _, items in groupby(wanted.items(), lambda item: item[0].rpartition(".")[0]):
        table = dict(items)
        but_one = [{name: table[name] for name in table if name != left} for left in table]
        singles = [{name: value} for name, value in table.items()]
        rounds = singles * len(table)  # A value that was refused may hold once another is taken.
        for values in (table, *but_one, *rounds):
            if not _refusal(usable | values):
                usable |= values
    return usable


def _refusal(values: Mapping[str, Any]) -> str | None:
    try:
        _settings(values)
    except InputError as error:
        return str(error)
    return None


def _settings(values: Mapping[str, Any]) -> Settings:
    tables: dict[str, Any] = {}
    for name, value in values.items():
        *path, key = name.split(".")
        table = tables
        for step in path:
            table = table.setdefault(step, {})
        table[key] = value
    return built(Settings, tables, "", lenient=True)
