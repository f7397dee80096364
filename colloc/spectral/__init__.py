"""Grids, quadrature, barycentric interpolation, differentiation and meshes."""
