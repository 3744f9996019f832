"""Physiology: a folder per model."""
