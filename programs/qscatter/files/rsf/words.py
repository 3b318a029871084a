"""Text of key=value words: the grammar of RSF headers and parameter files."""

import re

_WORD = re.compile(r"""(?:[^\s"=]+=(?:'[^'\n]*'(?!\S))|(?:[^\s"]+|"[^"\n]*"?)+)""")
# Spaces that an editor put around an equals sign, outside quotes.
_SPACED = re.compile(
    r"""("[^"\n]*")|(?<!\S)(\w+)(?:[ \t]+=[ \t]*(?!\w+[ \t]*=)|[ \t]+=|=[ \t]+(?=[^\s=]+[ \t]*$|[-+.\d]|"))""",
    re.MULTILINE,
)
_COMMENT = re.compile(r'("[^"\n]*")|(?<!\S)#.*')
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ufeff\ud800-\udfff]")
_TYPOGRAPHIC = re.compile('("[^"\n]*")|=\u201c([^\u201d"\n]*)\u201d')
# Madagascar reads a header in lines of 1024 bytes and fails on a quoted value that crosses one.
_LINE_BYTES = 900
_MORE = "+"


def parse_pairs(text: str, comments: bool = False) -> list[tuple[str, str]]:
    """Return the keys and values in order. Other words are passed over, as is `# ...` with `comments`."""
    if comments:
        text = _COMMENT.sub(lambda match: match[1] or "", text)
    text = _TYPOGRAPHIC.sub(lambda match: match[1] or f'="{match[2]}"', text)
    pairs: list[tuple[str, str]] = []
    for word in _WORD.findall(_SPACED.sub(lambda match: match[1] or match[2] + "=", text)):
        key, equals, value = word.partition("=")
        if not (key and equals) or '"' in key:
            continue
        quoted = len(value) > 1 and value[0] == value[-1] == "'"
        value = value[1:-1] if quoted else value.replace('"', "")
        if pairs and key == pairs[-1][0] + _MORE:
            pairs[-1] = (pairs[-1][0], pairs[-1][1] + value)
        else:
            pairs.append((key, value))
    return [(key, value.replace("&quot;", '"').replace("&amp;", "&")) for key, value in pairs]


def format_pair(key: str, value: object) -> str:
    """Return header lines for one key. Floats keep every digit, and text cannot break out of its quotes."""
    if isinstance(value, bool):
        return f"\t{key}={'y' if value else 'n'}\n"
    if not isinstance(value, str):
        return f"\t{key}={value}\n"
    text = re.sub("&(?=quot;|amp;)", "&amp;", _CONTROL.sub(" ", value)).replace('"', "&quot;")
    size = _LINE_BYTES if text.isascii() else _LINE_BYTES // 4
    pieces = [text[start : start + size] for start in range(0, len(text), size)] or [""]
    return "".join(f'\t{key}{_MORE if index else ""}="{piece}"\n' for index, piece in enumerate(pieces))
