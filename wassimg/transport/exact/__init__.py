"""Transport between points as a linear programme, solved by the network simplex method from good weights."""
