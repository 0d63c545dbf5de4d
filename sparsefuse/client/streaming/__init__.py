"""The client's side of `/stream`."""
