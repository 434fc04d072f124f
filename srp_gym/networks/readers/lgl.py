"""LGL, as igraph writes it: `# name`, then that node's neighbours, each with or without a value."""

import itertools
import re

from srp_gym.errors import SRPError
from srp_gym.networks.contents import UNNAMED, Contents
from srp_gym.networks.readers.assembly import table_contents
from srp_gym.parsing.numbers import is_blank, is_number
from srp_gym.parsing.rows import check_rows, lines_of

_START = re.compile(r"\s*+#[ \t]++\S++[ \t]*+\n")
_SAMPLE_LINES = 500


def recognises(text: str) -> bool:
    """Whether this is LGL, and not a two-column edge list under a one-word comment."""
    if not _START.match(text):
        return False
    rows = [line.split() for _, line in itertools.islice(lines_of(text), _SAMPLE_LINES)]
    blocks = [row for row in rows if row[0] == "#"]
    others = [row for row in rows if row[0] != "#"]
    if any(len(row) != 2 for row in blocks) or any(len(row) > 2 for row in others):
        return False
    names, values = {row[0] for row in others}, [row[1] for row in others if len(row) == 2]
    if not names or re.search("[,;|]", "".join(names)):
        return False
    if not all(is_number(value) or is_blank(value) for value in values):
        return False
    recurs = len(blocks) > 1 and any(row[1] in names for row in blocks)
    fractions = names.isdisjoint(values) and not all(value.isdigit() for value in values)
    unlike_nodes = len(blocks) > 1 and not any(map(is_number, names))
    return not values or recurs or fractions or unlike_nodes


def read(text: str) -> Contents:
    check_rows(text)
    tails, heads, values, lines, blocks = [], [], [], [], []
    for number, line in lines_of(text):
        words = line.split()
        if len(words) > 2 or words == ["#"]:
            raise SRPError(f"line {number}: LGL has a name on each line, and at most one value")
        if words[0] == "#":
            blocks.append(words[1])
        else:
            tails.append(blocks[-1])
            heads.append(words[0])
            values.append(words[1] if len(words) > 1 else "")
            lines.append(number)
    contents = table_contents(
        "LGL", tails, heads, {UNNAMED: values} if any(values) else {}, lines=lines
    )
    known = set(contents.ids)
    contents.ids += [name for name in dict.fromkeys(blocks) if name not in known]
    contents.two_way[:], contents.direction = True, "since LGL has no directions"
    contents.is_table = False
    return contents
