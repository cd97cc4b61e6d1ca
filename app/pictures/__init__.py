"""`plot`: answers become one neutral chart, which is drawn with matplotlib or with characters."""
