"""The event engine: arrays and compiled kernels. It knows nothing of Mesa."""
