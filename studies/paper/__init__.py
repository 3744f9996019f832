"""What goes from a study into a paper: its table of outcomes, and a paragraph of methods."""
