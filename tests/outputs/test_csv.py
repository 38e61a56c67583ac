import numpy as np
import pandas as pd

from hybridopt.outputs.files import write_csv


def test_a_table_is_written_as_pandas_writes_it(tmp_path):
    random, count = np.random.default_rng(0), 25_000
    numbers = random.normal(size=count) * 10.0 ** random.integers(-20, 20, count)
    numbers[:7] = np.nan, np.inf, -np.inf, 0, 1e-4, 1e16, 3
    words = np.resize(np.array(["plain", 'a "b", c', "two\nlines", "", None, "Ω"]), count)
    table = pd.DataFrame({"x, y": numbers, "words": words, "kind": pd.Categorical(words)})
    table["count"] = np.arange(count)
    table["some"] = table["count"].astype("Int64").mask(table["count"] % 2 == 0)
    table["single"] = random.random(count, dtype=np.float32)
    for part in (table, table[["x, y"]][:9], table[:0]):
        write_csv(tmp_path / "table.csv", part)
        usual = part.to_csv(index=False, lineterminator="\n")
        assert (tmp_path / "table.csv").read_bytes() == usual.encode()
