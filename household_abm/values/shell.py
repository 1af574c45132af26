"""Commands as the user's shell must be given them."""

import re
import shlex
import sys
from collections.abc import Sequence
from functools import cache

_BARE_ON_WINDOWS = re.compile(r"(?!-[^-].*[.:])[\w+=:./\\-]+")  # PowerShell splits -a.b in two.
_NEEDS_SINGLE_QUOTES = re.compile('["$`%“”„]')


def command(words: Sequence[str]) -> str:
    """Return a command, or a part of one, that the user can copy into their shell."""
    shell = _users_shell()
    if shell not in ("cmd", "powershell", "pwsh"):
        return shlex.join(words)
    return " ".join(_on_windows(word, shell) for word in words)


@cache
def _users_shell() -> str:
    if sys.platform != "win32":
        return "sh"
    import shellingham

    try:
        return shellingham.detect_shell()[0]
    except OSError:
        return "cmd"


def _on_windows(word: str, shell: str) -> str:
    """Quote a word, where possible in the way that cmd and PowerShell share."""
    if _BARE_ON_WINDOWS.fullmatch(word):
        return word
    if shell == "cmd" or not (_NEEDS_SINGLE_QUOTES.search(word) or word.endswith("\\")):
        # cmd expands %NAME% even between quotes, and a caret escapes only outside them.
        return "^%".join(part and _double_quoted(part) for part in word.split("%")) or '""'
    if shell == "powershell":  # Windows PowerShell hands a program its quotes unescaped.
        word = re.sub(r'(\\*)"', r'\1\1\\"', word)
    return "'" + re.sub("['‘’‚‛]", r"\g<0>\g<0>", word) + "'"


def _double_quoted(text: str) -> str:
    """Double each quote, which keeps cmd between quotes, and the backslashes before any quote."""
    return '"' + re.sub(r'\\+(?="|\Z)', r"\g<0>\g<0>", text).replace('"', '""') + '"'
