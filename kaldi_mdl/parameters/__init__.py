"""What callers may pass: declaring options, checking arguments, and the limits on input."""
