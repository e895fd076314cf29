"""The page of `batch --report`. Its pictures need only numpy and Pillow, and less work than a solve."""
