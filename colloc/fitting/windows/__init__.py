"""Fits to consecutive windows of one table."""
