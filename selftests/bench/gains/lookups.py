# SPDX-License-Identifier: GPL-2.0-only
"""Looks up random keys for ever, in a dict or in SQLite, and writes a newline after each batch."""
import os
import random
import sqlite3
import sys
from collections.abc import Callable

KEYS = 3_000_000


def in_dict() -> Callable[[int], object]:
    return {key: [key] for key in range(KEYS)}.__getitem__


def in_sqlite() -> Callable[[int], object]:
    database = sqlite3.connect(":memory:")
    database.execute("create table t (key integer primary key, value)")
    database.execute("with recursive n(i) as (select 0 union all select i + 1 from n limit ?)"
                     " insert into t select i, zeroblob(100) from n", [KEYS])
    return lambda key: database.execute("select value from t where key = ?", [key]).fetchone()


look_up = in_sqlite() if sys.argv[1] == "sqlite" else in_dict()
while True:
    for _ in range(1000):
        look_up(int(random.random() * KEYS))
    os.write(1, b"\n")
