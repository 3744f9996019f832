"""Real people's records: reading them, and putting them on the predictors' grid."""
