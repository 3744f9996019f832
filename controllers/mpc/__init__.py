"""Model predictive control: patient model, estimator, identification and optimiser."""
