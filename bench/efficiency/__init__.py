"""How many evaluations a search needs."""
