"""What the tests of pages share: one browser, a scratch folder each, and the tapgate program."""

import functools
import os
import queue
import re
import subprocess
import tempfile
import threading
import unittest
from pathlib import Path

from chromium import PATIENCE_S, Browser, Page

ROOT = Path(__file__).resolve().parents[2]
TAPGATE = os.environ.get("TAPGATE", str(ROOT / "build/tapgate"))


@functools.cache
def browser() -> Browser:
    return Browser()


class Program:
    """tapgate in the background, with its two outputs read as one."""

    def __init__(self, folder: Path, *arguments: str) -> None:
        self.process = subprocess.Popen(
            [TAPGATE, *arguments], cwd=folder, text=True, bufsize=1,
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
        )  # fmt: skip
        self.lines: queue.Queue[str] = queue.Queue()
        self.reader = threading.Thread(target=self.read, daemon=True)
        self.reader.start()

    def read(self) -> None:
        for line in self.process.stdout or ():
            self.lines.put(line)
        self.lines.put("")

    def expect(self, pattern: str) -> str:
        """Skips to the first line with a match, and returns the match."""
        skipped = ""
        while line := self.lines.get(timeout=PATIENCE_S):
            if match := re.search(pattern, line):
                return match.group()
            skipped += line
        raise AssertionError(f"tapgate ended without saying {pattern}:\n{skipped}")

    def url(self) -> str:
        return self.expect(r"http://127\.0\.0\.1:\d+/")

    def say(self, line: str) -> None:
        print(line, file=self.process.stdin, flush=True)

    def stop(self) -> int:
        self.process.terminate()
        try:
            self.process.wait(PATIENCE_S)
        finally:
            self.process.kill()
            self.reader.join()
            self.process.__exit__(None, None, None)
        return self.process.returncode


class PageTest(unittest.TestCase):
    """Ends whatever a test started, and fails it if a page's script threw."""

    def setUp(self) -> None:
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)
        browser().exceptions.clear()

    def tearDown(self) -> None:
        self.assertEqual(browser().exceptions, [])

    def tapgate(self, *arguments: str) -> str:
        """Runs a command that must succeed."""
        done = subprocess.run(
            [TAPGATE, *arguments], cwd=self.folder, capture_output=True, text=True, check=False
        )
        self.assertEqual(done.returncode, 0, done.stdout + done.stderr)
        return done.stdout

    def start(self, *arguments: str) -> Program:
        program = Program(self.folder, *arguments)
        self.addCleanup(program.stop)
        return program

    def open(self, url: str, width: int = 800, height: int = 480) -> Page:
        page = Page(browser(), url, width, height)
        self.addCleanup(page.close)
        return page

    def photograph(self, page: Page, name: str) -> None:
        """Saves a screenshot, if $SCREENSHOTS names a folder for them."""
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(Path(folder) / f"{name}.png")
