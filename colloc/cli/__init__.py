"""The `colloc` command: arguments in, report out. Commands import the numerics when they run."""
