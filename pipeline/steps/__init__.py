"""The steps between a source and the router: `where` and `map`. Both runtimes share all that is here."""
