"""Any program as a controller, over lines of JSON."""
