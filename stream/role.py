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


BELTS = (Role.CHEST, Role.ABDOMEN)
AIRFLOW_ROLES = (Role.FLOW, Role.NASAL_PRESSURE)
BREATHING_ROLES = (*AIRFLOW_ROLES, Role.VOLUME, *BELTS)
