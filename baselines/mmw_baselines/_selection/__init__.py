"""The scripts for a still link."""
