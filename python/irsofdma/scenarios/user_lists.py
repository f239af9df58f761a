"""Fitting the lists that have an entry for each user to the number of users."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import checks
from .tables import table_of

NUM_USERS = "training.num_users"
# Two users with the same entry of these would be the same user twice. One entry does not stand for all.
_OWN = ("channel.user_positions", "channel.users")
_POINTS = ("channel.user_positions", "channel.velocity")
USER_LISTS = (
    *("impairments.user_offsets", "impairments.user_delays"),
    *("channel.user_gain_db", "channel.direct_blockage_db", "channel.user_blockage_db", "channel.velocity"),
    *_OWN,
)


def _entries(name: str, value: Any) -> list[Any]:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if not isinstance(value, list | tuple):
        return []
    is_one_point = name in _POINTS and value and np.isscalar(value[0])
    return [value] if is_one_point else list(value)


def fitted_to_users(tables: dict[str, Any], users: int, given: Sequence[str], warn: bool) -> dict[str, Any]:
    """Return the tables with each such list cut or repeated.

    `given` are the keys that were changed, in order. A list that was given since the number of users stays
    as it is, to be refused if it does not fit.
    """
    meant = given[given.index(NUM_USERS) :] if NUM_USERS in given else given
    tables, misfits = dict(tables), []
    for name in USER_LISTS:
        table, key = name.split(".")
        entries = _entries(name, table_of(tables, table).get(key))
        if name in meant or len(entries) in (0, users) or (len(entries) == 1 and name not in _OWN):
            continue
        fitted = [entries[user % len(entries)] for user in range(users)]
        tables[table] = {k: fitted if checks.spelt(k) == key else v for k, v in tables[table].items()}
        if warn and name in _OWN and users > len(entries):
            warnings.warn(
                f"{name} lists {checks.counted(len(entries), 'user')}, so further users repeat them and "
                "stand in the same places: give an entry for each user",
                stacklevel=4,
            )
        elif warn and NUM_USERS not in given:
            misfits.append(f"{name} has {len(entries)} entries")
    if misfits:
        warnings.warn(
            f"num_users is {users}, but {' and '.join(misfits)}: the users take the entries in turn, from "
            "the first",
            stacklevel=4,
        )
    return tables
