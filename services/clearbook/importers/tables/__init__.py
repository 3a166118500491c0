"""Tables in CSV and xlsx, as people save them."""
