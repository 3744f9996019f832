"""The pages, each a function of the view in the address."""
