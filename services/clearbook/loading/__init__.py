"""Takes files to the book, or to a copy of it. The command line and the console both use it."""
