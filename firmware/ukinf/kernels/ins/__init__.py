"""INS/GNSS: strapdown navigation, corrected by an error-state UD filter (Groves, 2013, chapters 5 and 14)."""
