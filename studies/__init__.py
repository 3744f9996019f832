"""Running arms over a cohort, storing the result, outcomes and statistics."""
