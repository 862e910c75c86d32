"""Results in words. Nothing here computes a statistic, and no statistical module imports it."""
