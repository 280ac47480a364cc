"""Starts, steps and ends the branches."""
