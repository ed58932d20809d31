"""A model that the user wrote as two Python functions. See docs/own-models.md."""
