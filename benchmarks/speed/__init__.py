"""Times and memory. They need Linux, and a machine with no other work."""
