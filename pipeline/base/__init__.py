"""What every other room stands on: array types, errors, notes, sizes and settings."""
