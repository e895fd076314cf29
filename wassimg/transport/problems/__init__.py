"""The problems of the two models, how images become them, and the forms that a transport can take."""
