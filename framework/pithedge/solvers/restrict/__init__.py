"""Problems whose periods or scenarios are tied together, solved as simpler and tighter ones."""
