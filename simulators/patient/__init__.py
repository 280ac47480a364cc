"""A seeded simulated patient. `SimulatedNight` loads on first use, so this import needs no numpy."""

from typing import TYPE_CHECKING

from breathwatch.simulators.patient.scenario import Scenario
from breathwatch.simulators.patient.settings import PatientSettings

if TYPE_CHECKING:
    from breathwatch.simulators.patient.night import SimulatedNight
else:

    def __getattr__(name: str) -> object:
        if name != "SimulatedNight":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from breathwatch.simulators.patient.night import SimulatedNight

        return SimulatedNight


__all__ = ["PatientSettings", "Scenario", "SimulatedNight"]
