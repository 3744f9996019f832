"""The built-in patients, and new ones drawn from them."""
