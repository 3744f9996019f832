"""A small model of one patient in compartments, its filter, and its fit to records."""
