"""Keeps what the pipeline has found."""
