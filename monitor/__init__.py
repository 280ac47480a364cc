"""A live bed: receiving, recording, alerts and status."""
