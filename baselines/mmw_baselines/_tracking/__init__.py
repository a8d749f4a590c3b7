"""The scripts that follow a moving receiver."""
