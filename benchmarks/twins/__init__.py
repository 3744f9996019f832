"""The figures of docs/twins.md."""
