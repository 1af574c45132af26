"""`compare`: what each of some policies averts, and what it costs."""
