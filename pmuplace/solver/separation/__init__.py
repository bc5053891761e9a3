"""Finding the constraints that a placement violates: propagation, outages and forts."""
