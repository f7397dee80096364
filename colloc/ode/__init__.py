"""Runs an experiment step by step, which owes nothing to the NLP and so can check it."""
