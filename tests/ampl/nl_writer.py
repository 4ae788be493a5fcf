"""Writes small .nl files for the tests, as text or in either binary byte order.

An expression is a string of the format's prefix tokens, such as "o2 v0 n3" for 3 x0. A list's
count follows its operator: "o54 3 v0 v1 v2".
"""

import struct
from dataclasses import dataclass, field

import numpy as np

INF = np.inf


@dataclass
class Row:
    """``expression + linear``, with its line of the r segment: by default, equal to 0."""

    expression: str = "n0"
    linear: dict = field(default_factory=dict)
    condition: tuple = (4, 0.0)


def equals(value):
    return (4, float(value))


def complements(variable, *, lower=True, upper=False):
    return (5, lower + 2 * upper, variable + 1)


def _expression(text):
    for token in text.split():
        if token.isdigit():
            yield ("", int(token))
        else:
            yield (token[0], float(token[1:]) if token[0] == "n" else int(token[1:]))


def _bound(lower, upper):
    if lower == upper:
        return ("4", float(lower))
    key = "0123"[(lower == -INF) + 2 * (upper == INF)]
    return (key, *(float(value) for value in (lower, upper) if abs(value) < INF))


def _entries(values):
    return [("", index, float(value)) for index, value in values.items()]


def _text(record):
    return (record[0] + " " * record[0].isdigit() + " ".join(map(str, record[1:]))).strip() + "\n"


def _binary(record, order):
    packed = record[0].encode()
    for value in record[1:]:
        if isinstance(value, str):
            packed += struct.pack(f"{order}i", len(value)) + value.encode()
        else:
            kind = "h" if record[0] == "s" else "d" if isinstance(value, float) else "i"
            packed += struct.pack(order + kind, value)
    return packed


def nl(
    rows, *, bounds=None, start=(), defined=(), objective=None, integers=0, extra=(), order=None
):
    """The bytes of a file. `order` is "<" or ">" for binary, and `extra` holds further records."""
    bounds = [(-INF, INF)] * len(rows) if bounds is None else bounds
    n = len(bounds)
    under = {index: {index} for index in range(n)}

    def variables(row):
        used = [int(token[1:]) for token in row.expression.split() if token[0] == "v"]
        return set().union(*(under[index] for index in [*used, *row.linear]))

    records = list(extra)
    for index, row in enumerate(defined, n):
        under[index] = variables(row)
        records += [("V", index, len(row.linear), 0), *_entries(row.linear)]
        records += _expression(row.expression)
    for index, row in enumerate(rows):
        records += [("C", index), *_expression(row.expression)]
    if objective:
        records += [("O", 0, 0), *_expression(objective.expression)]
    records += [("x", len(start)), *_entries(dict(enumerate(start)))]
    records += [("r",), *((str(row.condition[0]), *row.condition[1:]) for row in rows)]
    records += [("b",), *(_bound(*pair) for pair in bounds)]
    linear = [{j: row.linear.get(j, 0) for j in sorted(variables(row))} for row in rows]
    lengths = np.bincount([j for terms in linear for j in terms], minlength=n)
    records += [("k", n - 1), *(("", total) for total in np.cumsum(lengths)[:-1].tolist())]
    for index, terms in enumerate(linear):
        records += [("J", index, len(terms)), *_entries(terms)] if terms else []
    gradient = objective.linear if objective else {}
    records += [("G", 0, len(gradient)), *_entries(gradient)] if gradient else []

    kinds = [row.condition[0] for row in rows]
    header = (
        f"{'b' if order else 'g'}3 1 1 0\n"
        f" {n} {len(rows)} {int(bool(objective))} 0 {kinds.count(4)}\n"
        f" {len(rows)} 0 0 {kinds.count(5)} 0 0\n 0 0\n {n} 0 0\n"
        f" 0 0 {' <>'.index(order or ' ')} 1\n 0 {integers} 0 0 0\n"
        f" {lengths.sum()} {len(gradient)}\n 0 0\n 0 {len(defined)} 0 0 0\n"
    )
    if order:
        return header.encode() + b"".join(_binary(record, order) for record in records)
    return (header + "".join(map(_text, records))).encode()


def showcase(order=None):
    """Every kind of segment, bound and condition. Its one solution is SHOWCASE_SOLUTION."""
    return nl(
        [
            Row("o0 v5 s-1", {}, equals(11)),
            Row("o54 3 o44 v1 o15 v0 l-2", {}, complements(1)),
            Row("o35 o22 v2 n5 n-4 o43 v2", {2: 1}, complements(2, upper=True)),
            Row("o12 3 v3 n-9 o2 n2 v3", {}, complements(3, lower=False, upper=True)),
            Row("o1 o11 2 v4 n7 v6", {}, equals(-11.5)),
        ],
        bounds=[(-INF, INF), (0, INF), (-1, 3), (-INF, 1), (-INF, INF)],
        start=[1.5, 1, 0.25, 0.5, 0],
        defined=[Row("o5 v0 n3", {0: 2}), Row("o2 v1 v0", {5: 1})],
        objective=Row("n3.5"),
        extra=[
            *[("S", 0, 1, "priority"), ("", 2, 7)],
            *[("S", 5, 2, "scaling_factor"), ("", 0, 0.5), ("", 4, 2.5)],
            *[("d", 1), ("", 0, 1.0)],
        ],
        order=order,
    )


SHOWCASE_SOLUTION = [2, 0, 3, 0, 0.5]
