"""Glucose forecasters: arrays in, arrays out."""
