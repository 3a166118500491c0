"""A `<swapStream>`, which is one leg of any kind of swap."""
