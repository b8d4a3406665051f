"""Windows on event time. Both runtimes share all that is here."""
