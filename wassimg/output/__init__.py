"""Results to text, tables, figures and files."""
