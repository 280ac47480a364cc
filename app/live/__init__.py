"""Serving pages until the user stops: the monitor, the ward and the demo."""
