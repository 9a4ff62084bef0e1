"""What the user may have meant by a name that does not exist."""

import difflib
from collections.abc import Iterable


def encoding_hint(*names: str) -> str:
    """A sentence to add where a name matches none of the others. Empty if all are plain ASCII."""
    if all(name.isascii() for name in names):
        return ""
    return " The encoding of a file may be the cause: save your tables and config as UTF-8."


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence with the closest of ``choices``, or else with all of them."""
    known = {choice.lower(): choice for choice in choices}
    hint = encoding_hint(word, *known)
    close = difflib.get_close_matches(word.lower(), known, n=1)
    if close:
        return f"Did you mean {known[close[0]]!r}?{hint}"
    return f"Choose from: {', '.join(list(known.values())[:30]) or '(none found)'}.{hint}"
