def pytest_make_parametrize_id(val, argname):
    """Name bytes by their argument. Archives hold the time of writing, and every worker must collect the same ids."""
    return argname if isinstance(val, bytes) else None
