"""The task of Zainuddin et al. 2009: from a finger-stick diary to the next reading."""
