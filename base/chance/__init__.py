"""Named random streams, and correlated noise."""
