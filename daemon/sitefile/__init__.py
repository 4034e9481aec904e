"""Reading and checking the site file."""
