"""Reading users' text and tables, and writing files whole."""
