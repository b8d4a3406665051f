"""CSV, TSV and whitespace-separated text, including SNAP, KONECT, Gset and Matrix Market files."""
