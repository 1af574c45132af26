"""The options that a message advises, for tests that follow them."""

import ast
import re
import warnings

import household_abm as hh
from household_abm.files.tables import ReadingWarning


def offered(message):
    """Return each option in a message, with the longest value that can follow it."""
    found = []
    for option in re.finditer(r"\b([a-z_]+)=(?=\S)", message):
        rest = message[option.end() :]
        for end in range(len(rest), 0, -1):
            try:
                with warnings.catch_warnings(action="ignore"):
                    value = ast.literal_eval(rest[:end].rstrip(", "))
            except (SyntaxError, ValueError):
                continue
            found.append({option[1]: value})
            break
    return found


def following_advice(read, data, **options):
    """Add the first option that each error or warning advises, until there is none.

    Return the result, and the options that gave it.
    """
    for _ in range(5):
        try:
            return read(data, **options), options
        except (hh.InputError, ReadingWarning) as said:
            options |= offered(str(said))[0]
    raise AssertionError(f"the advice goes round in circles: {options}")
