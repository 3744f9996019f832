"""Training `controller: learned` by gradients through the closed loop."""
