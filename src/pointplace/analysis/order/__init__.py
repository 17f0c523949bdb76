"""How sharply the cost picks out an order: the rivals of a map, its bins, and the price of each joint."""
