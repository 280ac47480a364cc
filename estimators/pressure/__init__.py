"""Measures of blood pressure and the heartbeat."""
