"""Finding people whose run on the first arm matches a baseline table."""
