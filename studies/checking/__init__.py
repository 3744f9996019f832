"""Checks of a controller, before anybody trusts its results."""
