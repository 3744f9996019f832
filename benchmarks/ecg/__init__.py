"""Detectors, and the measurement of QT."""
