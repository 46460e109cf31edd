"""What the file commands share: opening their ends, and keeping pace with a pipe."""
