"""The modules that are compiled from csrc/fields/."""
