"""Which way a variable can help a linear row."""

from collections.abc import Iterator

from xor_smoo.model.formula import Row


def row_literals(row: Row) -> Iterator[int]:
    """Yield the literals that may satisfy a row by becoming true."""
    if row.guard:
        yield -row.guard
    for v, coefficient in row.terms:
        if row.lower is not None:
            yield v if coefficient > 0 else -v
        if row.upper is not None:
            yield -v if coefficient > 0 else v
