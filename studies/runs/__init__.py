"""Runs: computing them, and reading their results."""
