"""Studies of one bench seen from above: machine moves, blending beds and dredge paths."""
