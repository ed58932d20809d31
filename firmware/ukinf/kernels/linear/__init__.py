"""Linear filters, in every form."""
