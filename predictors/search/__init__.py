"""The searches by which the papers choose and tune their networks."""
