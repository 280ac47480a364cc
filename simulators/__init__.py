"""The simulated patient, and replay of recordings as LSL outlets."""
