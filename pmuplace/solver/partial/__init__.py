"""Searches that go beyond a cover: budgets, the phases of a roll-out, and shared site costs."""
