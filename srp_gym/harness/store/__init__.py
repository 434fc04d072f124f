"""Where results are kept: the SQLite store, the files beside it, and which code they came from."""
