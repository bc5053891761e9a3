"""pandapower nets, from JSON files or from memory. pandapower itself is never imported."""
