"""Fills a night from packets or chunks."""
