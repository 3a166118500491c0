"""Events typed field by field, in the console or with `clearbook send`."""
