"""What docs/safety.md and the sensors' table in docs/models.md show."""
