"""The units that a heading may name."""

# Dividing by these converts a value to the standard unit: a fraction, km, dB/km or satoshis.
_SHARES = {"": 1.0, "fraction": 1.0, "percent": 100.0, "permille": 1e3, "ppm": 1e6}
UNITS = {
    "probability": _SHARES,
    "loss": _SHARES,
    "etx": {"": 1.0},
    "length": {
        "": 1.0,
        "km": 1.0,
        "m": 1e3,
        "cm": 1e5,
        "mi": 1 / 1.609344,
        "nmi": 1 / 1.852,
        "yd": 1e3 / 0.9144,
        "ft": 1e3 / 0.3048,
    },
    "attenuation": {"": 1.0, "db/km": 1.0, "db/m": 1e-3},
    "capacity": {"": 1.0, "sat": 1.0, "msat": 1e3, "btc": 1e-8},
}

_SPELLINGS = {
    "fraction": "fraction frac 01 0to1 unitless dimensionless",
    "percent": "percent percentage pct perc prozent 0100 0to100",
    "permille": "permille permil",
    "ppm": "ppm",
    "km": "km kms kilometre kilometres kilometer kilometers",
    "m": "m metre metres meter meters",
    "cm": "cm",
    "mi": "mi mile miles",
    "nmi": "nmi nauticalmiles",
    "yd": "yd yard yards",
    "ft": "ft foot feet",
    "db/km": "dbkm dbperkm",
    "db/m": "dbperm",
    "sat": "sat sats satoshi satoshis",
    "msat": "msat msats millisatoshis",
    "btc": "btc",
}
SPELLED = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
# Known to be units, though no link model can use them.
FOREIGN = {
    *("db", "dbm", "s", "sec", "seconds", "ms", "us", "ns", "minutes", "h", "hours", "days"),
    *("mm", "nm", "inches", "furlongs", "au", "px", "pixels", "deg", "degrees", "hops"),
    *("bps", "kbps", "mbps", "gbps", "bits", "bytes", "packets", "hz", "mhz", "ghz"),
}


def is_unit(word: str) -> bool:
    return word in SPELLED or word in FOREIGN
