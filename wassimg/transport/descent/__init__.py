"""The search for the weights: Phi, L-BFGS, and the levels and stages that it runs on."""
