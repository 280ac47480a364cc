"""One bed: its pipeline, history and summary."""
