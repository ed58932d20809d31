"""What each command takes, written once in `table`: `parser` reads it for words, and `binding` for values."""
