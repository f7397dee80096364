"""Descent along the gradient that the adjoint equation gives."""
