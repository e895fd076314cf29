"""From any weights, plan or cells to bounds on the full-size problem."""
