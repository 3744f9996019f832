"""A whole scenario: cut into chunks, and run on workers."""
