"""The nights that can be simulated."""

from enum import StrEnum


class Scenario(StrEnum):
    """What is the matter with the simulated patient."""

    HEALTHY = "healthy"
    CHEYNE_STOKES = "cheyne-stokes"
    CHEYNE_STOKES_UNCOUPLED = "cheyne-stokes-uncoupled"
    OBSTRUCTIVE = "obstructive"
