"""The ways to solve many steps: by prices, as one coupled model, or in the paper's two stages."""
