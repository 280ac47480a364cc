"""The kinds of signal, and all that they declare."""

from breathwatch.pipeline.kinds import coupling, oxygen, periodic, sleep
from breathwatch.pipeline.kinds.breathing import kind as breathing
from breathwatch.pipeline.kinds.eeg import kind as eeg
from breathwatch.pipeline.kinds.eeg import phase_coupling_kind
from breathwatch.pipeline.kinds.heart import kind as heart

KINDS = (
    breathing.KIND,
    oxygen.KIND,
    periodic.KIND,
    periodic.CYCLE,
    coupling.KIND,
    eeg.KIND,
    sleep.KIND,
    phase_coupling_kind.KIND,
    heart.ECG,
    heart.KIND,
)
"""In the order of their indices in `summary.json`."""


# Programs may read these columns and LSL channels by position, so they keep their places. Others follow.
_FIRST_MEASURES = """hfd alpha_hz ventilation periodic pb_cycle_s msc_hfd msc_alpha msc_threshold lag_s zdfd
rate_per_min tidal_volume since_breath_s spo2 zero_crossings box_fd qpc_delta qpc_theta qpc_alpha qpc_beta
qpc_gamma apnea_probability heart_rate systolic diastolic segment_beats segment_variance s_star hfd_smooth
ventilation_smooth calibrated periodic_depth periodic_strength"""
_DECLARED = {measure.name: measure for kind in KINDS for measure in kind.measures}

MEASURES = {name: _DECLARED[name] for name in _FIRST_MEASURES.split()} | _DECLARED
"""In the order of the columns of `series.csv`."""
TABLES = {name: row for kind in KINDS for name, row in kind.tables.items()}
EVENT_FIGURES = tuple(dict.fromkeys(name for kind in KINDS for name in kind.event_figures))
