"""Beds on an MQTT broker: publishing them, and listening to all of them."""
