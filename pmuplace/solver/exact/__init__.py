"""Lower bounds and proofs for a set of covering constraints."""
