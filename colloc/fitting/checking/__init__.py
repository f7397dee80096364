"""What may be wrong with a fit that the solver cannot see."""
