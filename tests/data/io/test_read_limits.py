import gzip
import io
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

import circtrees as ct
from circtrees.data.io import _limits

# Reads each file under a cap on processor time and on memory beyond what the imports took.
CAPPED = """
import resource, sys, io
import circtrees as ct
ct.read_table(io.StringIO("a,b\\n1,2\\n"))
held = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (held + 2**30,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
for path in sys.argv[1:]:
    try:
        print(ct.read_table(path).shape)
    except ct.InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are set as on Linux")
def test_a_file_past_a_limit_is_refused_under_a_cap_on_memory_and_time(tmp_path):
    wide = range(_limits.MAX_COLUMNS + 1)
    book = io.BytesIO()
    with zipfile.ZipFile(book, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("[Content_Types].xml", b" " * (40 << 20))
    cases = [
        (",".join(f"c{j}" for j in wide).encode() + b"\n" + b"1," * wide[-1] + b"1\n", "20,000"),
        (b"a,b\n1," + b"9" * (5 << 20) + b"\n", "Line 2 is longer than 4 MiB"),
        (gzip.compress(b"a" * (1 << 20)) * 8000, "200 times"),
        (gzip.compress(b"a,b\n") + gzip.compress(b"1,2\n" * (1 << 18)) * 8000, "200 times"),
        (gzip.compress(b"a,b\n1,2\n") + gzip.compress(b"\n" * (1 << 20)) * 8000, "200 times"),
        (gzip.compress(b"a b\n") + gzip.compress(b'"1" 2\n' * (1 << 18)) * 8000, "200 times"),
        (book.getvalue(), "200 times"),
        (b'a,b\n1,"2\n' + b"3,4\n" * (1 << 20), "line 2 has more than 131,072"),
    ]
    paths = [tmp_path / str(i) for i in range(len(cases))]
    for path, (content, _) in zip(paths, cases, strict=True):
        path.write_bytes(content)
    lines = subprocess.check_output([sys.executable, "-c", CAPPED, *paths], text=True).splitlines()
    for line, (_, message) in zip(lines, cases, strict=True):
        assert message in line


def test_too_many_cells_are_refused(monkeypatch):
    monkeypatch.setattr(_limits, "MAX_CELLS", 100)
    table = pd.DataFrame(np.ones((60, 2)), columns=["a", "b"])
    for content in (table.to_parquet(), table.to_csv(index=False).encode()):
        with pytest.raises(ct.InputError, match="more than 100 cells"):
            ct.read_table(io.BytesIO(content))


def test_a_wide_table_is_read():
    table = pd.DataFrame(np.arange(6000).reshape(3, -1)).add_prefix("x")
    pd.testing.assert_frame_equal(ct.read_table(io.StringIO(table.to_csv(index=False))), table)
