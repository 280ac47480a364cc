"""Beds on an MQTT broker: publishing them, and all of them at a glance."""
