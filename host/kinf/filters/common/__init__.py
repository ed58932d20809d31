"""What several filters share. Nothing here imports a filter."""
