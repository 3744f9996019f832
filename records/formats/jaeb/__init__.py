"""The Jaeb Center's public trial tables."""
