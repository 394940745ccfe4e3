"""Samples from an MQTT broker, and events to it."""
