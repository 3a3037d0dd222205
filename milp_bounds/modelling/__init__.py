"""How a problem is written down: variables, linear rows, products and curves."""
