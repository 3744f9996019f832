"""A results folder: its lock, its manifest and its files."""
