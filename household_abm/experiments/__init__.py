"""Many runs at once: sweeps, final sizes and thresholds."""
