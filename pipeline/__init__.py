"""The engine: events, readers, operator graphs, formats, runtimes and the command line."""
