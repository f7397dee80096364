"""Models: expressions, flows, population sums, and their simulation."""
