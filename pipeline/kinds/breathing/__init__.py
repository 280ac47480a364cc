"""From the breathing sensors, each on its own clock, to one airflow and its breaths."""
