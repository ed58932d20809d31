"""Finding a model's figures from a recording."""
