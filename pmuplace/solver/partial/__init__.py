"""Observing as much as possible with too few units: budgets, and the phases of a roll-out."""
