"""Loads a built filter and keeps its time. Interpreted; it allocates nothing after loading."""
