"""The work that a browser can ask for."""
