"""From the bytes of chips and receivers to inputs, and from the buffer to frames."""
