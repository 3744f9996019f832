"""What forecasters make of a history before they learn from it."""
