"""`--report`: one HTML file for the person who signs off a study."""
