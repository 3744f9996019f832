"""General regressors that several methods share."""
