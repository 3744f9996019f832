"""Patients, physiology, devices and the event engine. Knows no concrete controller."""
