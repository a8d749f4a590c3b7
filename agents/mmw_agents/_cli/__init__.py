"""The commands that this package adds to `mmw-gym`."""
