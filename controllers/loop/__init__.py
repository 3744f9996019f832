"""Loop, written from the description of LoopAlgorithm."""
