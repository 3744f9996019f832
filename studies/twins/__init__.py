"""From a real person's record to their digital twin."""
