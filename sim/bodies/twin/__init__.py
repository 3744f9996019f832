"""The body of a digital twin: a real person's recorded days, and how other insulin changes them."""
