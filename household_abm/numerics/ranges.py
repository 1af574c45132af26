"""Many ranges of integers at once."""

import numpy as np


def ranges(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Return `range(start, start + length)` for each pair, joined into one int32 array."""
    ends = np.cumsum(lengths, dtype=np.int64)
    joined = np.repeat((starts - ends + lengths).astype(np.int32), lengths)
    joined += np.arange(len(joined), dtype=np.int32)
    return joined
