"""Kinds of file that we recognise but do not read, each with advice on what to do instead."""

import re
from typing import Any

from srp_gym.errors import SRPError

_PANDAS = "load it with pandas.{} and pass the DataFrame, or save it as CSV"
_NETWORKX = "load it with networkx.{}, and use write_graphml or Instance.from_networkx"
_OLSRD = "save the /topology of its jsoninfo plugin, or the NetworkGraph of its netjson plugin"
_SIMLN = "a SimLN file with no sim_network; save the output of lncli describegraph instead"
_BYTES = {
    rb"PAR1[\x00-\x1f]": f"a Parquet table; {_PANDAS.format('read_parquet')}",
    rb"ARROW1\x00|FEA1\x00": f"an Arrow or Feather table; {_PANDAS.format('read_feather')}",
    rb"\x89HDF": f"an HDF5 file; {_PANDAS.format('read_hdf')}",
    rb"SQLite format 3\x00": f"an SQLite database; {_PANDAS.format('read_sql')}",
    rb"\x93NUMPY": "a NumPy array; write it out with numpy.savetxt",
    rb"MATLAB \d\.\d MAT": "a MATLAB file; write the matrix out with writematrix",
    rb"\x80[\x02-\x05]": "a Python pickle, which is unsafe to open; save it as CSV or GraphML",
    rb"%PDF-": "a PDF document; copy its table into a CSV file",
    rb"\x89PNG|\xff\xd8\xff": "a picture; list its links in a CSV file",
    rb"\xd0\xcf\x11\xe0": "an old (xls) or encrypted Excel workbook; save it as xlsx or CSV",
    rb"PK\x03\x04": "a zip archive, or a workbook that is not xlsx; unpack it, or save it as CSV",
    rb"\x28\xb5\x2f\xfd": "packed with Zstandard; unpack it",
    rb"7z\xbc\xaf|Rar!\x1a|(?s:.{257})ustar[ \x00]": "a tar, 7z or rar archive; unpack it",
}
_TEXTS = {
    r"version https://(git-lfs|hawser)": "a Git LFS pointer, not the data; run git lfs pull",
    r"(?is)(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)*+<(!doctype\s+html|html|head|body|table|div|meta)"
    r"(\s[^>]*)?>": "a web page (HTML), not the data; download the raw file",
    r'(?is)((//|#)[^\n]*\s*|/\*.*?\*/\s*)*+(strict\s+)?(di)?graph\b\s*("[^"]*"|[\w.]+)?\s*\{'
    r"""(?!['"]\w+['"]:\s|\}\n.)""": (
        f"a Graphviz DOT file; {_NETWORKX.format('nx_pydot.read_dot')}"
    ),
    r"#.*\n# GMT .*\n#": f"a networkx adjacency list; {_NETWORKX.format('read_adjlist')}",
    r">>(graph|sparse)6<<": f"a graph6 or sparse6 file; {_NETWORKX.format('read_graph6')}",
    r"(#.*\n)*LEDA\.GRAPH": f"a LEDA graph; {_NETWORKX.format('read_leda')}",
    r"```": "wrapped in a Markdown code fence; remove its first and last lines",
    r"((#|---|%YAML|[\w-]+:).*\n\s*)*+- (\w+: |[\[{])": "a YAML file; save it as JSON or CSV",
    r"nodedef>": "a GDF file; export it from Gephi as GEXF",
    r"(?i)dl[\s,]+n\s*=": "a UCINET DL file; export it from Gephi as GEXF",
    r"(c\b.*\n)*p (sp|edge|max|min) \d+ \d+\n": "a DIMACS file; list its arcs as source,target,p",
    r"\?SNDlib native": "in SNDlib's native format; give its name instead, as in sndlib:polska",
    r"(?s)(HTTP/.*?\n\n)?Table: (Links|Neighbors)\n": f"olsrd's txtinfo output; {_OLSRD}",
}
_RECORDS = {  # a list in a JSON object, and a field of its first record
    ("elements", "uid"): (
        "a GNPy topology; list its fibres between ROADMs in a CSV file, as source,target,length_km"
    ),
    ("links", "remoteIP"): f"olsrd's list of one node's own links; {_OLSRD}",
    ("neighbors", "multiPointRelay"): f"olsrd's list of one node's neighbours; {_OLSRD}",
    ("activity", "interval_secs"): _SIMLN,
    ("nodes", "macaroon"): _SIMLN,
}


def check_bytes(data: bytes | bytearray) -> None:
    for start, advice in _BYTES.items():
        if re.match(start, data):
            raise SRPError(f"this is {advice}")


def check_text(text: str) -> None:
    top = text[:4000].lstrip()
    for start, advice in _TEXTS.items():
        if re.match(start, top):
            raise SRPError(f"this is {advice}")


def check_json(document: Any) -> None:
    if not isinstance(document, dict) or document.get("topology") or document.get("sim_network"):
        return
    for (records, field), advice in _RECORDS.items():
        match document.get(records):
            case [dict(first), *_] if field in first and "data" not in first:
                raise SRPError(f"this is {advice}")
