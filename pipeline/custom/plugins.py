"""Measures that users add through the entry point `breathwatch.measures`."""

import re
from functools import cache
from importlib.metadata import EntryPoint, entry_points

from breathwatch.estimators.windows import centred_ticks, whole_ticks
from breathwatch.pipeline.catalogue import MEASURES
from breathwatch.pipeline.custom.branch import CustomBranch
from breathwatch.pipeline.custom.measure import CustomMeasure
from breathwatch.pipeline.failure import Failure
from breathwatch.pipeline.kind import Kind, Measure
from breathwatch.stream.role import STAGING_ROLES, Role

ENTRY_POINT = "breathwatch.measures"


def _is_built_in(name: str) -> bool:
    return name in MEASURES or name == "time_s"


def described(custom: CustomMeasure) -> Measure:
    """Raises ValueError if the measure is not usable."""
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", custom.name) or _is_built_in(custom.name):
        raise ValueError(f"the name {custom.name!r} is taken, or is not in lower-case letters, digits and _")
    if custom.role in STAGING_ROLES:
        raise ValueError(f"the role {custom.role} is read only to stage sleep, so no measure can have it")
    # Each of these raises if its length does not fit the ticks.
    centred_ticks(custom.window_s)
    whole_ticks(custom.hop_s, "hop_s")
    return Measure(
        custom.name,
        title=str(custom.title or custom.name),
        unit=str(custom.unit),
        decimals=2,
        needs=((Role(custom.role),),),
        meaning=str(custom.meaning),
        warm_up_s=custom.window_s,
        every_s=custom.hop_s,
    )


def kind_of(custom: CustomMeasure) -> Kind:
    return Kind(
        name=f"The measure {custom.name}",
        roles=(Role(custom.role),),
        branch=lambda setup: CustomBranch(custom, setup.inputs[0]),
    )


@cache
def _entries() -> tuple[EntryPoint, ...]:
    """Looked for once, since that reads the metadata of every installed package."""
    return tuple(sorted(entry_points(group=ENTRY_POINT), key=lambda entry: (entry.name, entry.value)))


def installed() -> tuple[tuple[CustomMeasure, ...], dict[str, str]]:
    """A new instance of each measure that loads, and why each of the others does not."""
    loaded: dict[str, CustomMeasure] = {}
    failures = {}
    for entry in _entries():
        try:
            custom = entry.load()()
            owner = loaded.setdefault(described(custom).name, custom)
            if owner is not custom:
                raise ValueError(f"the name {custom.name!r} is taken")
        except (Exception, SystemExit) as error:  # Someone else's code must not stop a night.
            name = re.sub(r"\W", "_", entry.name)
            if _is_built_in(name) or name in loaded:
                name += "_"
            failures[name] = Failure.of(name, error).error
    return tuple(loaded.values()), failures
