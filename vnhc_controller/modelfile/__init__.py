"""Model files as data: decoding, parsing and validation, with no SymPy."""
