"""Open-pit scheduling under geological uncertainty."""
