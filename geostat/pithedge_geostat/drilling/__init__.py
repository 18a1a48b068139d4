"""From the tables of a drillhole database to composites."""
