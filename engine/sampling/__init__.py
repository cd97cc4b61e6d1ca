"""Ways to draw the independent standard normals from which every sample is made."""
