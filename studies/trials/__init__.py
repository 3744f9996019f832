"""Clinical trials in silico: how often one of a given size would find what is there."""
