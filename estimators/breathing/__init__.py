"""Measures of breathing."""
