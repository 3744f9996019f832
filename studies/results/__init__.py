"""Finished studies and evaluations: writing, opening and summarising them."""
