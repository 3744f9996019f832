"""Metrics of a run, and statistics over patients."""
