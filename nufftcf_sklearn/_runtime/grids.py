"""Uneven grids."""

import numpy as np

from .types import Floats


def cell_widths(nodes: Floats) -> Floats:
    """Return the length of the stretch nearest to each of these sorted nodes, from the first to the last."""
    return np.diff(np.r_[nodes[0], (nodes[1:] + nodes[:-1]) / 2, nodes[-1]])
