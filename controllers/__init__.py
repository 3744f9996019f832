"""Therapy: the MPC and its rivals."""
