"""The figures on twins in docs/evidence."""
