"""One module for each kind of element that carries water: its arrays, laws, limits, cost and columns."""
