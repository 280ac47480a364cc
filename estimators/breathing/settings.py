"""The settings of breaths and of events. Those of periodic breathing lie beside its detector."""

import warnings
from dataclasses import InitVar, dataclass

_RETIRED_DEFAULTS = {
    "faintest": 0.06,
    "weak_in_flow": 0.012,
    "weak_in_volume": 0.08,
    "usual_length": 0.6,
    "least_exhaled": 0.15,
}
RETIRED_NAMES = tuple(_RETIRED_DEFAULTS)
"""`BreathSettings` still takes these, and they have no effect."""


@dataclass(frozen=True, kw_only=True)
class BreathSettings:
    """What counts as stillness between breaths. The size of the least breath follows from `apnea_drop`."""

    pause_after: float = 1.6
    """Ventilation falls to zero when no breath follows the last one within this many usual breath cycles."""
    faintest: InitVar[float] = _RETIRED_DEFAULTS["faintest"]
    weak_in_flow: InitVar[float] = _RETIRED_DEFAULTS["weak_in_flow"]
    weak_in_volume: InitVar[float] = _RETIRED_DEFAULTS["weak_in_volume"]
    usual_length: InitVar[float] = _RETIRED_DEFAULTS["usual_length"]
    least_exhaled: InitVar[float] = _RETIRED_DEFAULTS["least_exhaled"]

    def __post_init__(self, *retired: float) -> None:
        for (name, default), value in zip(_RETIRED_DEFAULTS.items(), retired, strict=True):
            if value != default:
                warnings.warn(f"{name} is retired and has no effect", FutureWarning, stacklevel=3)
        if not 1 < self.pause_after <= 2:
            raise ValueError(f"pause_after must lie above 1 and up to 2, not {self.pause_after}")


@dataclass(frozen=True, kw_only=True)
class ScoringSettings:
    """The AASM's rules for adults (Berry et al. 2012)."""

    apnea_drop: float = 0.9
    """Share by which breathing must fall from its reference in an apnea. Another 0.05 is allowed for noise,
    or 0.1 on a belt."""
    hypopnea_drop: float = 0.3
    """Share by which breathing must fall from its reference in a hypopnea. It must lie below `apnea_drop`."""
    shortest_s: float = 10.0
    """How long the fall must last to be an apnea or a hypopnea."""
    hypopnea_desaturation: float = 3.0
    """Fall of SpO2, in percentage points, that confirms a hypopnea: 3 by the AASM's recommended rule, 4 by
    its acceptable one. From 4 on, there are no probable hypopneas."""
    desaturation_delay_s: float = 45.0
    """How long after an event its desaturation may begin."""

    def __post_init__(self) -> None:
        if not 0 < self.hypopnea_drop < self.apnea_drop < 1:
            raise ValueError("hypopnea_drop and apnea_drop must rise in that order, between 0 and 1")
        if not self.shortest_s >= 5:
            raise ValueError(f"shortest_s must be 5 or more, not {self.shortest_s}")
        if not self.hypopnea_desaturation >= 3:
            raise ValueError(f"hypopnea_desaturation must be 3 or more, not {self.hypopnea_desaturation}")
        if not 0 <= self.desaturation_delay_s <= 120:
            raise ValueError(f"desaturation_delay_s must be 0 to 120, not {self.desaturation_delay_s}")
