"""Running a study, and the folder that it leaves."""
