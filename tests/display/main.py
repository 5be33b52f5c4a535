"""usage: main.py [PART]   Runs each test_*.py here, or the tests whose name has that part."""

import sys
import unittest
from pathlib import Path

from harness import browser


def main() -> int:
    loader = unittest.TestLoader()
    loader.testNamePatterns = [f"*{part}*" for part in sys.argv[1:]] or None
    tests = loader.discover(str(Path(__file__).parent))
    try:
        result = unittest.TextTestRunner(sys.stdout, verbosity=2).run(tests)
    finally:
        browser().close()
    bad = {getattr(test, "test_case", test).id() for test, _ in result.failures + result.errors}
    passed = max(result.testsRun - len(bad) - len(result.skipped), 0)
    print(f"{passed} passed, {len(bad)} failed")
    return 0 if passed and not bad else 1


if __name__ == "__main__":
    sys.exit(main())
