"""From chunks to results: the one path for live streams and for files."""
