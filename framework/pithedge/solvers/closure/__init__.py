"""Maximum closures by pseudoflow, and what is built on them alone."""
