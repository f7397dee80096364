"""The objective of a fit: a sum over experiments, as a function of θ. It knows no optimiser."""
