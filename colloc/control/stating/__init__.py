"""From the user's arguments, and from a fit, to a checked `Statement`."""
