"""Finding good placements: firefly flights and local search."""
