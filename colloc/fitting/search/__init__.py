"""Finding where IPOPT should start, so that a fit needs no good guess."""
