"""The health stage on a record that is whole, and can be read in both directions of time."""
