"""SBML to equations, with libSBML. Import it only where that is known to be installed."""
