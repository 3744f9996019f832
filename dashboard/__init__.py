"""Pages and figures. Every number shown is computed in `studies`."""
