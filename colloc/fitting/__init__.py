"""Estimating a model's unknowns from data."""
