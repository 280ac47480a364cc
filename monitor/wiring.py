"""Which branches a set of sensors gets, in the order in which they run."""

from collections.abc import Mapping, Sequence

from breathwatch.monitor.branches.base import Branch, Input
from breathwatch.monitor.branches.breathing import BreathingBranch
from breathwatch.monitor.branches.breathing_sources import BREATHING_ROLES
from breathwatch.monitor.branches.coupling import CouplingBranch
from breathwatch.monitor.branches.eeg import EegBranch
from breathwatch.monitor.lanes import Lane
from breathwatch.monitor.settings import Settings
from breathwatch.stream.channels import Role


def wire(inputs: Sequence[Input], settings: Settings, lanes: Mapping[int, Lane]) -> list[Branch]:
    def having(*roles: Role) -> list[Input]:
        return [given for role in roles for given in inputs if given.sensor.role is role]

    branches: list[Branch] = []
    if eeg := having(Role.EEG):
        branches.append(EegBranch(eeg, settings.eeg))
    if breathing := having(*BREATHING_ROLES):
        branches.append(BreathingBranch(breathing, settings.breathing))
        branches.append(CouplingBranch(bool(eeg), settings.coupling))
    return branches
