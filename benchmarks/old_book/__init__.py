"""A small clearing house with months of history: how it is made, and what its questions cost."""
