"""Writes a bed's packets to disk."""
