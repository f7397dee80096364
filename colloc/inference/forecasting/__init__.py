"""Forecasts of the data's next rows, and their scores at past dates."""
