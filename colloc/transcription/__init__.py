"""A system and a mesh to a sparse NLP: scaling, IPOPT, refinement and verification."""
