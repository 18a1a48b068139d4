"""The second stage: the best routing of what is mined, and so what a schedule is worth."""
