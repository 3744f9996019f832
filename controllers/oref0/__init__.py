"""The OpenAPS algorithm, run as it is published on npm."""
