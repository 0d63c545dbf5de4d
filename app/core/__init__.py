"""The path from files and fields to results. Routes, streams and jobs call it, and it knows none of them."""
