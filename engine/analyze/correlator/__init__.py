"""How two series move together, over all of their points."""
