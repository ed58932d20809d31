"""The filters of own models in float64. They read the traced graph, and run none of the user's code."""
