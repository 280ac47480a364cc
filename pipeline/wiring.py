"""Which branches a set of sensors gets, in the order in which they run."""

from collections.abc import Sequence
from graphlib import TopologicalSorter

from breathwatch.pipeline.branches.base import Branch, Input
from breathwatch.pipeline.catalogue import Settings
from breathwatch.pipeline.kind import Kind, Setup


def in_running_order(kinds: Sequence[Kind]) -> list[Kind]:
    """Each kind after those whose measures it reads."""
    by_name = {kind.name: kind for kind in kinds}
    maker = {measure.name: kind.name for kind in kinds for measure in kind.measures}
    graph = {kind.name: [maker[name] for name in kind.reads] for kind in kinds}
    return [by_name[name] for name in TopologicalSorter(graph).static_order()]


def wire(kinds: Sequence[Kind], inputs: Sequence[Input], settings: Settings) -> list[Branch]:
    branches: list[Branch] = []
    for kind in in_running_order(kinds):
        own = [given for role in kind.roles for given in inputs if given.sensor.role is role]
        available = frozenset(kind.reads).intersection(name for each in branches for name in each.measures)
        if (own or not kind.roles) and (branch := kind.branch(Setup(own, settings, available))):
            branches.append(branch)
    return branches
