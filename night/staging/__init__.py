"""Automatic sleep stages."""
