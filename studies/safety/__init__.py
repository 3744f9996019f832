"""What a controller does when things go wrong: a battery of hazards, and the worst case."""
