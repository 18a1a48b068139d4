"""The sections of a study config, and reading them from YAML."""
