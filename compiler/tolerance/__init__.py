"""Monte Carlo over the tolerances of a drawn board, and designs that are centred for it."""
