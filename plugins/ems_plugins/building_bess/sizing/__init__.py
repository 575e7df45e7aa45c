"""Which battery to buy."""
