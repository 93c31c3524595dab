"""Distributions of sums of independent unit states."""
