"""Shows a recording as it happens. See docs/logs.md.

The showing is done by another process, so neither its work nor its failure can reach the recording.
"""
