"""What a channel can measure."""

from enum import StrEnum


class Role(StrEnum):
    """What a channel measures."""

    EEG = "eeg"
    FLOW = "flow"
    NASAL_PRESSURE = "nasal_pressure"
    VOLUME = "volume"
    CHEST = "chest"
    ABDOMEN = "abdomen"
    SPO2 = "spo2"
    BLOOD_PRESSURE = "blood_pressure"
    ECG = "ecg"
    EOG = "eog"
    EMG = "emg"
    """Of the chin."""


STAGING_ROLES = (Role.EOG, Role.EMG)
"""Read only to stage sleep. The pipeline never sees them."""
ANALYSED_ROLES = tuple(role for role in Role if role not in STAGING_ROLES)
BELTS = (Role.CHEST, Role.ABDOMEN)
AIRFLOW_ROLES = (Role.FLOW, Role.NASAL_PRESSURE)
BREATHING_ROLES = (*AIRFLOW_ROLES, Role.VOLUME, *BELTS)
