"""From a Problem to a checked schedule and a bound. Each folder is one stage."""
