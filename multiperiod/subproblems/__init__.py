"""Single steps with a price on stored heat, solved in worker processes."""
