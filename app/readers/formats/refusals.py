"""Error messages that several formats share. The helper process imports them too."""

TRUNCATED = "the file is truncated: it holds less than its header promises; copy it again"
IN_OTHER_FILES = "it keeps its data in other files, which are never opened; save it as one file"
DAMAGED = "it is damaged or truncated; save it again"
