"""What can be asked of a study, and the form of every answer."""
