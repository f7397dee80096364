"""Optimal control: the problem, its solution on the shared transcription, and the evidence."""
