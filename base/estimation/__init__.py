"""What fits and filters have in common."""
