"""Entity resolution: from a matcher's scored pairs of records to entities with stable ids."""
