"""Studies: configs, the command line, run folders and reports."""
