"""One batch of lanes in one arm: its run-in, its loop, its replay."""
