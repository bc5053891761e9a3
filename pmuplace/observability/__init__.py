"""The checker and the scores: plain Python that shares no logic with the solver."""
