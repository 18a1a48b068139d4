"""Planning over short horizons: builds, blending beds, machine moves and dredging."""
