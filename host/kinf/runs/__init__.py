"""What a board did: its frames and events, and their log, comparison, export, report and live view."""
