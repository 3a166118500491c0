"""The book's state at each close, so that no start and no replay has to read the whole journal."""
