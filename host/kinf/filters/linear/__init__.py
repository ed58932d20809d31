"""Linear models from a file, in every form. See docs/model-file.md."""
