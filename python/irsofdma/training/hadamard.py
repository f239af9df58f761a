"""Hadamard matrices, by Sylvester's doubling and Paley's two constructions over prime fields."""

import math

import numpy as np

_PAIR = np.array([[1, 1], [1, -1]])


def _is_prime(number: int) -> bool:
    return number > 1 and all(number % factor for factor in range(2, math.isqrt(number) + 1))


def _conference(prime: int) -> np.ndarray:
    character = np.full(prime, -1)
    character[np.arange(prime) ** 2 % prime] = 1
    character[0] = 0
    matrix = np.zeros((prime + 1, prime + 1), dtype=int)
    matrix[0, 1:] = 1
    matrix[1:, 0] = 1 if prime % 4 == 1 else -1
    matrix[1:, 1:] = character[np.subtract.outer(np.arange(prime), np.arange(prime)) % prime]
    return matrix


def hadamard(order: int) -> np.ndarray | None:
    """Return a Hadamard matrix whose first row and column are ones, or None if none is known here."""
    if order == 1:
        return np.ones((1, 1), dtype=int)
    if order != 2 and order % 4:
        return None
    half = hadamard(order // 2)
    if half is not None:
        return np.kron(_PAIR, half)
    if _is_prime(order - 1):
        matrix = _conference(order - 1) + np.eye(order, dtype=int)
    elif order % 8 == 4 and _is_prime(order // 2 - 1):
        identity = np.eye(order // 2, dtype=int)
        matrix = np.kron(_conference(order // 2 - 1), _PAIR) + np.kron(identity, [[1, -1], [-1, -1]])
    else:
        return None
    matrix = matrix * matrix[:, :1]
    return matrix * matrix[:1]


def next_hadamard(order: int) -> np.ndarray:
    """Return the smallest known Hadamard matrix of at least this order."""
    while (matrix := hadamard(order)) is None:
        order += 1
    return matrix
