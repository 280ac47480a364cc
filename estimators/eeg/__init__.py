"""Measures of the EEG."""
