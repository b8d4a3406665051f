"""Events as columns, and how raw fields become them."""
