"""Where the tests find files."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
STORED = ROOT / "tests" / "stored"
#: Reference days and an independent auditor, where a checkout has them beside it.
SHARED = ROOT.parent / "shared"
NOT_SHARED = "they read other people's files, which this repository may not hold"
