"""`observe` to series, checked against the model and the table."""
