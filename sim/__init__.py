"""The simulated world. It knows no concrete controller."""
