"""The form of the Scenario page, which is made from the schema."""
