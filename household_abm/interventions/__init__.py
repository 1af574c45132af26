"""What is done to hold an epidemic back."""
