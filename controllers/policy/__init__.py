"""Observations and actions for reinforcement learning, and a trained policy as an arm."""
