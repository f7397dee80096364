"""Step-by-step integration, which owes nothing to collocation and so can check it."""
