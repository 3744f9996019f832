"""Sensors and pumps, their faults, and the device that joins them."""
