"""Transport between points as a linear programme, solved in rounds from good weights."""
