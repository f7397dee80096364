"""From a `Statement` to a verified solution: guesses, the NLP, arcs, refinement and evidence."""
