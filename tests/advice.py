"""The options that a message advises, for tests that follow them."""

import ast
import re
import warnings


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
