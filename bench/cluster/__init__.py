"""How busy many workers stay."""
