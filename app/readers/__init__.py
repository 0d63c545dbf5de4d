"""Reading users' files into events. Start at `collection.read_files`."""
