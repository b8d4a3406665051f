"""Results for people and their files: reports, labels and plots."""
