"""The controller that is trained in the simulator."""
