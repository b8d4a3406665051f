"""What `entities` reads: scored pairs, rules and lists of records."""
