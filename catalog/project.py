def default_location() -> str | None:
    return None
