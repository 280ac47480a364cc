"""Measures that users add."""
