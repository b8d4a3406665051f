"""The engine: events, readers, operator graphs, formats and runtimes."""
