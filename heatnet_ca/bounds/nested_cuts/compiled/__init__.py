"""The kernels, which work on one cell at a time. They know relations between variables, and no physics."""
