"""Point masses in the plane, in space or on a sphere: their distances, their order, and the c-transform."""
