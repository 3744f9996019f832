"""Learning from the simulator: worlds drawn at random, true futures, and training."""
