"""The scripts that learn a measured site from its training routes."""
