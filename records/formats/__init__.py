"""A file per format of glucose record."""
