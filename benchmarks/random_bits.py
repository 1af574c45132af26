"""Write the keyed generator's bits for ever, for a battery of statistical tests to read.

    uv run benchmarks/random_bits.py people | dieharder -g 200 -a

Only one part of the key changes from each word to the next, and by one, which is the hardest case.
"""

import argparse
import sys
from contextlib import suppress
from itertools import count

import numba
import numpy as np

from household_abm.engine.keyed import branch, key_of, stream_of

PARTS = "people", "occasions", "counter"
_WORDS = 2**16


@numba.njit
def words(seed: int, label: int, part: int, first: int) -> np.ndarray:
    out, key = np.empty(_WORDS, np.uint64), np.zeros(len(PARTS), np.int64)
    for at in range(_WORDS):
        key[part] = first + at
        out[at] = branch(stream_of(seed, label, key[0], key[1]), key[2])
    return out


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=PARTS)
    part = PARTS.index(parser.parse_args().part)
    with suppress(BrokenPipeError), open(sys.stdout.fileno(), "wb", buffering=0) as out:
        for first in count(0, _WORDS):
            out.write(words(key_of(1), key_of("test"), part, first))
