"""The discrete model as a linear programme, finished exactly from good weights."""
