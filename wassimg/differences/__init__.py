"""`diff`: where two pictures differ. `pages.difference_of` is the way in."""
