"""CGMES models, converted by pypowsybl, which is the extra ``cgmes``."""
