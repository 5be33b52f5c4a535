"""demo --display: the bench, with the real engine behind it."""

import http.client
import json
import os
from typing import Any
from unittest import mock
from urllib.parse import urlsplit

from chromium import Page
from harness import PageTest

SCREEN = "document.querySelector('iframe').contentDocument.body?.innerText"
TAP = {"action": "tap", "card": 1}


class Bench(PageTest):
    def serve(self, *options: str) -> None:
        with mock.patch.dict(os.environ, TMPDIR=str(self.folder)):
            self.program = self.start("demo", "--display", "0", *options)
        self.url = self.program.url()

    def open_bench(self, *options: str) -> Page:
        self.serve(*options)
        page = self.open(self.url, 1280, 800)
        page.wait_for_text("Top-up", "#verdict")
        page.wait(f"{SCREEN}?.includes('Tap your card')")
        return page

    def post(self, path: str, body: Any, **headers: str) -> tuple[int, str]:
        connection = http.client.HTTPConnection(urlsplit(self.url).netloc, timeout=60)
        self.addCleanup(connection.close)
        ours = {"Origin": self.url.rstrip("/"), "Content-Type": "application/json"}
        connection.request("POST", f"/bench/{path}", json.dumps(body), ours | headers)
        response = connection.getresponse()
        return response.status, response.read().decode()

    def press(self, page: Page, scheme: str, button: str) -> str:
        """Returns the verdict on the transaction that the button starts."""
        seq = page.eval("document.querySelectorAll('#journal li').length") + 1
        page.click(f"[data-scheme={scheme}] .{button}")
        return page.wait_for_text(f"#{seq} ", "#verdict")

    def test_every_card_pays_and_tops_up(self) -> None:
        page = self.open_bench()
        wallet = json.loads(self.post("state", {})[1])["wallet"]
        self.assertLessEqual({"cmc", "pboc", "gemclub"}, {card["scheme"] for card in wallet})
        for card in wallet:
            scheme = card["scheme"]
            pay = "debit" if card["points"] else "tap"
            paid, topped_up = ("95", "100") if card["points"] else ("8.50", "13.50")
            self.assertRegex(self.press(page, scheme, pay), f"approved.*balance {paid}")
            self.photograph(page, f"bench-{scheme}")
            self.assertRegex(self.press(page, scheme, "credit"), f"approved.*balance {topped_up}")
            self.assertIn(topped_up, page.text(f"[data-scheme={scheme}] .balance"))
        self.assertEqual(page.eval("document.documentElement.scrollHeight"), 800)

    def test_tap_is_drawn_in_order_and_reaches_the_passenger_screen(self) -> None:
        page = self.open_bench("--scheme", "cmc")
        self.press(page, "cmc", "tap")
        page.wait(f"{SCREEN}?.includes('8.50')")
        self.assertRegex(page.text("#lines"), "(?is)9000.*intent.*debit.*outcome.*approved")
        self.assertIn("passback", self.press(page, "cmc", "tap"))
        page.click("#wait")
        self.assertIn("balance 7.00", self.press(page, "cmc", "tap"))

    def test_denied_card_is_refused_until_it_is_allowed(self) -> None:
        page = self.open_bench("--scheme", "pboc")
        page.click(".list")
        page.wait_for_text("Allow", ".list")
        self.assertIn("deny list", self.press(page, "pboc", "tap"))
        self.assertNotIn("intent", page.text("#lines"))
        self.photograph(page, "bench-denied")
        page.click(".list")
        self.assertIn("balance 8.50", self.press(page, "pboc", "tap"))

    def test_card_torn_as_it_pays_is_not_charged_twice(self) -> None:
        page = self.open_bench()
        page.click("[value=pays]")
        self.assertIn("in doubt", self.press(page, "cmc", "tap"))
        torn = page.eval("document.querySelector('#journal button').dataset.seq")
        self.assertIn("no answer", page.text("#lines"))
        self.photograph(page, "bench-torn")
        self.assertIn(f"paid by #{torn}, balance 8.50", self.press(page, "cmc", "tap"))
        self.assertIn(f"settles #{torn}", page.text("#lines"))
        self.assertIn("approved: -1.50", page.text(f"[data-seq='{torn}']"))
        self.photograph(page, "bench-recovered")
        page.click(f"[data-seq='{torn}']")
        page.wait_for_text("no answer", "#lines")

    def test_payment_is_owed_once_the_clock_has_passed_recovery(self) -> None:
        page = self.open_bench("--scheme", "pboc")
        page.click("[value=pays]")
        self.press(page, "pboc", "tap")
        page.click("#wait")
        self.assertIn("balance 7.00", self.press(page, "pboc", "tap"))
        self.assertIn("1.50 owed", page.text("[data-seq='2']"))

    def test_secret_bytes_are_drawn_as_stars(self) -> None:
        page = self.open_bench("--scheme", "cmc")
        page.click("#bytes")
        self.assertRegex(page.text("#lines"), r"Verify PIN\s+[0-9A-F]{10}\*{16}\s")
        self.photograph(page, "bench-bytes")

    def test_keyboard_taps_and_keeps_its_place(self) -> None:
        page = self.open_bench("--scheme", "cmc")
        page.eval("document.querySelector('.tap').focus()")
        for verdict in ("#2 Tap", "#3 Tap"):
            page.call("Input.dispatchKeyEvent", type="keyDown", key="Enter", text="\r")
            page.wait_for_text(verdict, "#verdict")

    def test_card_leaves_at_the_exchange_that_was_chosen(self) -> None:
        page = self.open_bench("--scheme", "cmc")
        page.click("[value=exchange]")
        page.click("[value=command]")
        self.assertIn("declined: the card left", self.press(page, "cmc", "tap"))
        self.assertEqual(page.text(".exchange:has(.lost) .count"), "2")

    def test_strangers_and_bad_orders_change_nothing(self) -> None:
        self.serve("--scheme", "cmc")
        before = self.post("state", {})
        for headers in (
            {"Origin": "http://other.example"},
            {"Origin": "null"},
            {"Host": "other.example"},
            {"Host": "other.example", "Origin": "http://other.example"},
        ):
            self.assertEqual(self.post("act", TAP, **headers)[0], 403, headers)
        for change in (
            {"action": "steal"}, {"card": 0}, {"card": 2}, {"card": "1"}, {"amount": 5},
            {"action": "credit", "amount": 1001}, {"action": "credit", "amount": 1.5},
            {"lose": "all"}, {"exchange": 1}, {"lose": "answer", "exchange": 0},
            {"action": "wait", "seconds": -1},
        ):  # fmt: skip
            self.assertEqual(self.post("act", TAP | change)[0], 400, change)
        self.assertEqual(self.post("sequence", {"seq": 2})[0], 400)
        self.assertEqual(self.post("state", {}), before)
        self.assertEqual(self.post("act", TAP)[0], 200)
        self.assertNotEqual(self.post("state", {}), before)

    def test_site_is_removed_at_a_signal(self) -> None:
        self.serve("--scheme", "cmc")
        self.assertEqual(len(list(self.folder.glob("*/keys.ini"))), 1)
        self.program.process.terminate()
        self.assertEqual(self.program.process.wait(60), 0)
        self.assertEqual(list(self.folder.iterdir()), [])
