"""Members whose programs run in other processes. docs/external.md has the protocol."""
