from numpy import ndarray

def convolve(
    inputs: ndarray, channels: ndarray, theta: ndarray, bounds: ndarray, which: ndarray, /
) -> ndarray: ...
def solve_seuce(
    received: ndarray,
    reference: ndarray,
    cells: ndarray,
    bounds: ndarray,
    responses: ndarray,
    reflections: ndarray,
    row_error: ndarray,
    column_error: ndarray,
    tap_error: float,
    with_error: bool,
    /,
) -> tuple[ndarray, ndarray]: ...
def instruction_set() -> str: ...
