"""The scripts for beam pairs."""
