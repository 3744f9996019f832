"""The built-in glucose predictors."""
