"""Model file -> equations -> generated code. The only importer of SymPy."""
