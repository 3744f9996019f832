"""Detectors of hypoglycaemia from heart rate and QTc."""
