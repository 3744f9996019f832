"""A small model of one patient, its state estimator, and its identification from records."""
