"""A compiled solver for the small LP of one box, and the bounds that its duals prove. It knows no heat."""
