"""Which branches a set of sensors gets, in the order in which they run."""

from collections.abc import Mapping, Sequence

from breathwatch.monitor.branches.base import Branch, Input
from breathwatch.monitor.branches.breathing import BreathingBranch
from breathwatch.monitor.branches.breathing_sources import BREATHING_ROLES
from breathwatch.monitor.branches.coupling import CouplingBranch
from breathwatch.monitor.branches.custom import CustomBranch
from breathwatch.monitor.branches.eeg import EegBranch
from breathwatch.monitor.branches.losses import LossBranch
from breathwatch.monitor.branches.oxygen import OxygenBranch
from breathwatch.monitor.branches.pressure import PressureBranch
from breathwatch.monitor.custom import CustomMeasure
from breathwatch.monitor.lanes import Lane
from breathwatch.monitor.settings import Settings
from breathwatch.stream.channels import Role


def wire(
    inputs: Sequence[Input], settings: Settings, custom: Sequence[CustomMeasure], lanes: Mapping[int, Lane]
) -> list[Branch]:
    def having(*roles: Role) -> list[Input]:
        return [given for role in roles for given in inputs if given.sensor.role is role]

    branches: list[Branch] = []
    if eeg := having(Role.EEG):
        branches.append(EegBranch(eeg, settings.eeg))
    oximeters, sensors = having(Role.SPO2), having(*BREATHING_ROLES)
    breathing = BreathingBranch(sensors, settings.breathing, has_oxygen=bool(oximeters)) if sensors else None
    branches += [OxygenBranch(given, breathing.events.scorer if breathing else None) for given in oximeters]
    if breathing:
        branches += [breathing, CouplingBranch(bool(eeg), settings.coupling)]
    if heart := having(Role.BLOOD_PRESSURE, Role.ECG):
        branches.append(PressureBranch(heart, settings.pressure))
    branches += [CustomBranch(each, given) for each in custom for given in having(Role(each.role))[:1]]
    return [*branches, LossBranch(inputs, lanes)]
