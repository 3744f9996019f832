"""What knows nothing of diabetes: errors, files, settings, kernels and chance."""
