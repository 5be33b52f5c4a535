"""The passenger screen of `run --display`, with cards held to a simulated PN532."""

import signal
import socket
import time

from chromium import PATIENCE_S, Page
from harness import PageTest, Program

NUMBER = "1000000000004821"
HTML_STOP = '<img src=x onerror="alert(1)"><b>Elm & Oak</b>'


def await_listener(port: int) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while time.monotonic() < deadline:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.05)
    raise AssertionError(f"nothing listens on port {port}")


class PassengerScreen(PageTest):
    def setUp(self) -> None:
        super().setUp()
        self.tapgate("init", ".", "--scheme", "cmc", "--set", "terminal.reader=nfc:pn532_uart:port")
        self.tapgate("card", "issue", "--scheme", "cmc", "--id", NUMBER, "--card", "ana.card")
        self.tapgate("credit", "10.00", "--card", "ana.card")
        self.start_reader()

    def start_reader(self) -> None:
        self.reader = self.start("serve", "--pn532", "port", "--card", "ana.card")
        self.reader.expect("ready")
        self.hand("withdraw")

    def hand(self, *lines: str) -> None:
        for line in lines:
            self.reader.say(line)
            self.reader.expect("^ok")

    def open_gate(self, setting: str = "terminal.stop=Harbour Street") -> tuple[Program, Page]:
        gate = self.start("run", "--display", "0", "--set", setting)
        self.url = gate.url()
        page = self.open(self.url, 480, 320)
        page.wait_for_text("Tap your card")
        return gate, page

    def test_tap_shows_fare_balance_and_four_digits_and_then_waits_again(self) -> None:
        _, page = self.open_gate()
        page.eval("""new Promise(opened => {
            const source = new EventSource('/events');
            source.addEventListener('sign', event => window.sent = event.data);
            source.onopen = () => opened();
        })""")
        self.hand("present")
        text = page.wait_for_text("Go ahead")
        self.assertRegex(text, r"Fare\s+1\.50 \w+\s+Balance\s+8\.50")
        self.assertIn("•••• 4821", text)
        self.assertNotIn(NUMBER[-5:], page.wait("window.sent"))
        self.assertNotRegex(page.wait_for_text("Tap your card"), r"4821|8\.50")

    def test_refusal_says_why_and_what_to_do(self) -> None:
        _, page = self.open_gate("fares.flat=12.00")
        self.hand("present")
        text = page.wait_for_text("Balance too low")
        self.assertRegex(text, r"top up\s+Fare\s+12\.00 \w+\s+Balance\s+10\.00")

    def test_torn_card_is_asked_back_and_pays_once(self) -> None:
        _, page = self.open_gate()
        self.hand("tear commit answer", "present")
        self.assertNotIn("Balance", page.wait_for_text("Tap again at this gate"))
        self.hand("present")
        self.assertRegex(page.wait_for_text("Go ahead"), r"last tap counted\s+Balance\s+8\.50")

    def test_two_cards_are_asked_for_one_at_a_time(self) -> None:
        self.tapgate("card", "issue", "--scheme", "cmc", "--id", "2", "--card", "ben.card")
        _, page = self.open_gate()
        # In one write, so that the reader never sees the first alone.
        self.hand("present\npresent ben.card")
        page.wait_for_text("One card at a time")

    def test_stop_named_with_html_stays_text(self) -> None:
        _, page = self.open_gate(f"terminal.stop={HTML_STOP}")
        self.assertEqual(page.text("#stop"), HTML_STOP)
        self.assertEqual(page.eval("document.querySelectorAll('img, #stop *').length"), 0)

    def test_screen_is_out_of_service_without_its_reader(self) -> None:
        _, page = self.open_gate()
        self.reader.stop()
        page.wait_for_text("Out of service")
        self.start_reader()
        page.wait_for_text("Tap your card")

    def test_screen_is_out_of_service_until_the_validator_is_back(self) -> None:
        gate, page = self.open_gate()
        self.assertEqual(gate.stop(), 0)
        page.wait_for_text("Out of service")
        self.start("run", "--display", self.url.removeprefix("http://").rstrip("/"))
        page.wait_for_text("Tap your card")

    def test_taken_port_stops_no_tap_and_the_screen_starts_once_it_is_free(self) -> None:
        with socket.create_server(("127.0.0.1", 0)) as other:
            port = other.getsockname()[1]
            gate = self.start("run", "--display", str(port))
            gate.expect("warning: the display cannot listen")
            self.hand("present")
            gate.expect("(?i)approved")
        await_listener(port)
        self.open(f"http://127.0.0.1:{port}/").wait_for_text("Tap your card")

    def test_screen_notices_a_validator_that_has_gone_silent(self) -> None:
        gate, page = self.open_gate()
        gate.process.send_signal(signal.SIGSTOP)
        try:
            page.wait_for_text("Out of service")
        finally:
            gate.process.send_signal(signal.SIGCONT)
        page.wait_for_text("Tap your card")
