"""Plausible values of the unknowns, and the model run for all of them."""
