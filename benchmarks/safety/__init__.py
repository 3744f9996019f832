"""The hazards, the search and the sensors' table in docs/evidence."""
