"""Long work: each job runs in a process of its own, watched by the worker that accepted it."""
