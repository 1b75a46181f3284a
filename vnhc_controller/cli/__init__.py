"""The `vnhc` command."""
