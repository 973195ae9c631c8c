"""The step scripts, and what their commands share: arguments, jobs and scratch files."""
