"""A scorer's stages and events."""
