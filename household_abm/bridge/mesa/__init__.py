"""All that knows a private name of Mesa's, or a difference between its releases."""
