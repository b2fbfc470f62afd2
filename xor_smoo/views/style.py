"""What all figures and tables share: colours, and users' names as inert text."""

from unicodedata import category

_UNPRINTABLE = {"Cc", "Cs", "Zl", "Zp"}  # controls, lone surrogates, line and paragraph breaks

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000", "#F0E442")
"""Okabe and Ito's colour-blind-safe palette: blue, vermilion, green, orange, purple, sky blue,
black and yellow."""


def printable(name: str) -> str:
    r"""Spell out control characters, so that a name can neither break a line nor drive a terminal.

    >>> print(printable("a\nb"))
    a\nb
    """
    return "".join(repr(c)[1:-1] if category(c) in _UNPRINTABLE else c for c in name)


def plain_text(name: str) -> str:
    """Return a Matplotlib label that shows `name` as it is, never as mathtext."""
    return printable(name).replace("$", r"\$")
