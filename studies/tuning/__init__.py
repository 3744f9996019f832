"""Searching a controller's options on some generated people, and scoring the result on others."""
