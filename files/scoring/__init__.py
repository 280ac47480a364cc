"""A scorer's stages and events. `reading.py` names the reader of each layout of scoring file."""
