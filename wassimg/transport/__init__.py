"""The mathematics. It knows no files and no terminal."""
