"""The health stage's model on a record that is whole, and so can be fitted all at once."""
