"""Forecasters and detectors: arrays in, arrays out."""
