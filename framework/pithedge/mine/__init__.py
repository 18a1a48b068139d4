"""What is planned: blocks, slopes, economics and limits, with a schedule and its check."""
