"""What every stage works with: the clock, threads, ranks and checkpoints."""
