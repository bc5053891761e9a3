"""pandapower nets, from JSON, workbooks or memory. pandapower itself is never imported."""
