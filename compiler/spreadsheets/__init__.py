"""CSV files as spreadsheets save them: their rows, their header, their numbers and their hours."""
