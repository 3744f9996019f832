"""Compiling kernels, and laying out lanes so that they vectorise."""
