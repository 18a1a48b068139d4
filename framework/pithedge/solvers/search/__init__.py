"""From a fractional schedule to whole blocks: rounding, annealing and small MIPs."""
