"""From bytes to text, and from text to lines."""

import re

from charset_normalizer import from_bytes

from wand_jax.data.account import Account, abridged

Lines = list[tuple[int, str]]
"""Each with its number, from 1."""
# Pages of Latin letters cannot be told apart from a few names, so only the commonest is here.
_USUAL = ["utf_8", "utf_16", "utf_32", "cp1252", "cp1251", "cp1253", "cp932"]


def decode(data: bytes, encoding: str | None, account: Account) -> str:
    fitting = from_bytes(data, threshold=100, cp_isolation=[encoding] if encoding else _USUAL)
    found = min(fitting, key=lambda each: "utf" not in each.encoding, default=None)
    if found is None or (text := str(found))[:200].count("\0") > 5:
        raise ValueError(
            f"{account.source} is not a text file in {encoding or 'a usual encoding'}. Save it as "
            "UTF-8 or xlsx, or give the right --encoding, such as cp1250 or utf-16-le."
        )
    if not (encoding or found.encoding.startswith("utf")):
        words = re.findall(r"\w*[^\x00-\x7f]\w*", text[:100_000])
        account.encoding = found.encoding
        account.repairs.append(
            f"The file is not UTF-8 and was read as {found.encoding}, which gives "
            f"{abridged(list(dict.fromkeys(words))[:3])}. If that is wrong, give --encoding."
        )
    return tidy(text)


def tidy(text: str) -> str:
    """Text without control marks, and with "\\n" ending every line."""
    text = text.removeprefix("\ufeff").removesuffix("\x1a").replace("\0", "")
    if text.startswith("```"):  # pasted with its code fence
        text = re.sub(r"(?m)^```\w*", "", text)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def filled_lines(text: str, account: Account) -> Lines:
    account.check(lines=text.count("\n"))
    return [(n, line) for n, raw in enumerate(text.split("\n"), 1) if (line := raw.strip())]
