"""Channels, roles, chunks, ring buffers, clocks and LSL."""
