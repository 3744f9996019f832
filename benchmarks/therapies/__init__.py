"""The built-in controllers, at their defaults."""
