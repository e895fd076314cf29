"""Speed, memory and error beside peers, measured in one run: `make bench`."""
