"""The problem over all steps, and what a solve knows of it: points, cuts and the best schedule."""
