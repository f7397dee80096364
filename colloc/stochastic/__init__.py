"""Runs of a flow model in whole people, and the deterministic runs to hold them against."""
