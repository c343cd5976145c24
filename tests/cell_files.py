"""Small FCS files and tables of cells for tests, with any quirk on request."""

import numpy as np
import pandas as pd

MARKERS = ["CD3", "CD4", "CD8", "CD19"]


def raw_cells(count=200, markers=MARKERS, seed=0):
    """Correlated, long-tailed intensities."""
    rng = np.random.default_rng(seed)
    logs = rng.normal(size=(count, len(markers))) + 0.7 * rng.normal(size=(count, 1))
    return pd.DataFrame(np.exp(logs + 3.5).round(4), columns=list(markers))


def arcsinh_covariance(values, cofactor=5):
    return np.cov(np.arcsinh(np.asarray(values, dtype=float) / cofactor).T)


def fcs_bytes(values, names, labels=(), *, bits=None, order="<", keywords=None, header=(0, 0), text=(0, 0), gap=0):
    """Floats, or integers of the given ``bits``. ``header`` and ``text`` are errors added to the DATA offsets."""
    values = np.asarray(values)
    if bits is None:
        data = values.astype(f"{order}f4").tobytes()
    else:
        ending = "little" if order == "<" else "big"
        data = b"".join(int(x).to_bytes(b // 8, ending) for row in values for x, b in zip(row, bits, strict=True))
    pairs = {"$MODE": "L", "$DATATYPE": "I" if bits else "F", "$PAR": len(names), "$TOT": len(values)}
    pairs["$BYTEORD"] = "1,2,3,4" if order == "<" else "4,3,2,1"
    for j, name in enumerate(names, 1):
        size = bits[j - 1] if bits else 32
        pairs |= {f"$P{j}N": name, f"$P{j}B": size, f"$P{j}E": "0,0", f"$P{j}R": 2**size if bits else 262144}
    pairs |= {f"$P{j}S": label for j, label in enumerate(labels, 1) if label is not None}

    def segment(first, last):
        every = pairs | {"$BEGINDATA": f"{first:010}", "$ENDDATA": f"{last:010}"} | (keywords or {})
        fields = (f"{key}/{str(value).replace('/', '//')}/" for key, value in every.items() if value is not None)
        return ("/" + "".join(fields)).encode()

    first = 58 + len(segment(0, 0)) + gap
    last = first + len(data) - 1
    offsets = (58, first - gap - 1, first + header[0], last + header[1], 0, 0)
    return b"FCS3.1    " + b"%8d" * 6 % offsets + segment(first + text[0], last + text[1]) + b" " * gap + data


def write_fcs(path, values, names, labels=(), **quirks):
    path.write_bytes(fcs_bytes(values, names, labels, **quirks))
    return path
