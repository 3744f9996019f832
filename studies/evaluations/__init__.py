"""Scoring predictors and detectors outside the loop."""
