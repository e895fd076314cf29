def said(noted):
    """The notes of a measure or a layout, as the user reads them."""
    return tuple(map(str, noted.notes))
