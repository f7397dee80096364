"""A first problem file for a table and a ready model, as `colloc init` writes it."""
