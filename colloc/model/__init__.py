"""Models: expressions, flows and population sums, and systems with their values bound."""
