"""What predictors are worth in the loop."""
