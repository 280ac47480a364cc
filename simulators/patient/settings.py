"""Settings of the simulated patient."""

from dataclasses import dataclass
from typing import Any, Self

from breathwatch.runtime.errors import InputError
from breathwatch.simulators.patient.scenario import Scenario

RANGES = {
    "loop_gain": (0.0, 3.0),
    "circulation_s": (8.0, 45.0),
    "eeg_lag_s": (0.0, 20.0),
    "noise": (0.0, 20.0),
}
"""Lowest and highest value of each numeric setting."""

# Heart failure raises the loop gain and slows the circulation.
_HEART_FAILURE = {"loop_gain": 1.4, "circulation_s": 20.0}
_PRESETS: dict[Scenario, dict[str, Any]] = {
    Scenario.HEALTHY: {"loop_gain": 0.3, "circulation_s": 14.0},
    Scenario.CHEYNE_STOKES: _HEART_FAILURE,
    Scenario.CHEYNE_STOKES_UNCOUPLED: _HEART_FAILURE,
    Scenario.OBSTRUCTIVE: {"loop_gain": 0.25, "circulation_s": 14.0},
}


@dataclass(frozen=True, kw_only=True)
class PatientSettings:
    """Who is asleep and how well the sensors work. `of` fills in a scenario's usual values."""

    scenario: Scenario
    """What is the matter with the patient."""
    loop_gain: float
    """Gain of the chemoreflex at the loop's own frequency; above 1 a disturbance grows."""
    circulation_s: float
    """Seconds that blood takes from the lungs to the chemoreceptors and the oximeter."""
    eeg_lag_s: float = 3.0
    """Seconds by which EEG complexity follows ventilation in the coupled scenario."""
    noise: float = 1.0
    """Sensor noise, as a multiple of that in a good recording."""
    artefacts: bool = False
    """Whether the patient moves and turns in sleep, sensors misbehave, and the heart has odd beats."""
    phase_coupling: bool = False
    """Whether the EEG carries tones that are phase-coupled during apneas only."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "scenario", _scenario_named(self.scenario))
        for name, (lowest, highest) in RANGES.items():
            value = getattr(self, name)
            if not lowest <= value <= highest:
                raise InputError(f"{name} is {value:g}; choose a value from {lowest:g} to {highest:g}.")

    @classmethod
    def of(cls, scenario: Scenario | str, **changes: Any) -> Self:
        """Make settings from a scenario's usual values.

        Args:
            scenario: A `Scenario`, or its name, such as `cheyne-stokes`.
            **changes: Any other fields, such as `loop_gain=1.2`.

        Returns:
            The scenario's usual settings, with the changes.
        """
        known = _scenario_named(scenario)
        return cls(scenario=known, **(_PRESETS[known] | changes))


def _scenario_named(name: str) -> Scenario:
    try:
        return Scenario(name)
    except ValueError:
        raise InputError(f"There is no scenario {name!r}; choose one of {', '.join(Scenario)}.") from None
