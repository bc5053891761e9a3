"""CGMES models, converted by pypowsybl."""
