"""The fast search against the plain one: python benchmarks/exactness.py [DATA SETS]"""

import sys
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.generated import KINDS, generated_call
from tests.searching import grown_nodes


def main() -> int:
    n_sets = int(sys.argv[1]) if sys.argv[1:] else 3000
    splits: Counter[str] = Counter()
    different = []
    for seed in range(n_sets):
        call = generated_call(seed)
        plain = grown_nodes(call, screen=False)
        splits[KINDS[seed % len(KINDS)]] += len(plain) // 2
        if grown_nodes(call, screen=True, n_jobs=2) != plain:
            different.append(seed)
    print(f"{n_sets:,} data sets; splits by kind: {dict(splits)}")
    print(f"Trees that differ in any bit: {len(different)} {different or ''}")
    return bool(different)


if __name__ == "__main__":
    sys.exit(main())
