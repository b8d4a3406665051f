"""The values of `--format`. The command line's help reads them, so nothing heavy is imported here."""

DELIMITERS = {"csv": ",", "tsv": "\t", "semicolons": ";", "bars": "|", "edgelist": " "}
"""Plain tables with one separator, in which no line gives a size."""
UNQUOTED = "unquoted"
"""A table in which a quote is a character like any other."""
GRAPH_FORMATS = ("metis", "adjlist", "dimacs", "pajek", "gml", "graphml")
FORMATS = (*DELIMITERS, UNQUOTED, "jsonl", *GRAPH_FORMATS)
