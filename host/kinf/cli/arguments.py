"""The command line's parser. Commands and flags are declared in `kinf.api.grammar.table`."""

from kinf.api.grammar.parser import parser

__all__ = ["parser"]
