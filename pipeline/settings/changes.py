"""How the settings have changed since the first release, and what a recording stores of them."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from breathwatch.estimators.breathing.settings import RETIRED_NAMES
from breathwatch.pipeline.settings.settings import Settings

FIRST_DEFAULTS: dict[str, object] = {
    "breathing.periodic.depth": 0.4,
    "breathing.periodic.trough_share": 0.6,
    "breathing.periodic.longest_cycle_s": 125.0,
    "coupling.longest_cycle_s": 125.0,
}
"""By dotted name, the first release's default of each setting whose default has changed since.

Add a row when a default first changes. Later recordings say themselves which values were chosen.
"""
RETIRED: dict[str, str] = {
    f"breathing.breaths.{name}": "the least breath follows from breathing.scoring.apnea_drop"
    for name in RETIRED_NAMES
}
"""By dotted name, each setting or table that is gone, and a few words on what took its place."""

_WHOLE = "eeg.network"  # A table, but one setting.


def flattened(table: Mapping[str, Any], where: str = "") -> dict[str, Any]:
    """Nested tables of settings as values by dotted name."""
    values: dict[str, Any] = {}
    for key, value in table.items():
        name = where + key
        if isinstance(value, Mapping) and name != _WHOLE and name not in RETIRED:
            values |= flattened(value, f"{name}.")
        else:
            values[name] = value
    return values


def default_values() -> dict[str, Any]:
    return flattened(asdict(Settings()))


def stored_settings(settings: Settings) -> dict[str, object]:
    """For a recording's `setup` entry: every setting, and the names of those that are not the default."""
    defaults = default_values()
    chosen = [name for name, value in flattened(asdict(settings)).items() if value != defaults[name]]
    return {"settings": settings, "chosen_settings": chosen}
