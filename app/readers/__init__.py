"""From files to events. `collection.read_files` is the way in."""
