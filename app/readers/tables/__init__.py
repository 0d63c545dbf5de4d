"""Tables as people save them: rows from text or sheets, then their header, their columns, and the events in them."""
