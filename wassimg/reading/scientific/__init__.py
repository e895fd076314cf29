"""The formats of science and medicine, and the conventions that they follow."""
