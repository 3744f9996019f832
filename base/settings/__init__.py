"""Validated settings: units, plain error messages, and plug-ins."""
