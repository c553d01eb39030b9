"""Tests against spurious long memory: Qu (2011) and its multivariate version."""
