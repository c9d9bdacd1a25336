# SPDX-License-Identifier: GPL-3.0-or-later
"""What a node, a relay's end and the log take and refuse. tests/flowgraphs runs them."""

import tempfile
from pathlib import Path

from gnuradio import gr_unittest, securend

# The first two test vectors of RFC 8032.
SECRET = "9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60"
PUBLIC = "d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a"
OTHER = "3d4017c3e843895a92b70aa74d1b7ebc9c982ccf2ec4968cc0cd55f12af4660c"
TRUSTED = f"securend-public-key 1 {PUBLIC} alice\nsecurend-public-key 1 {OTHER} bob\n"


def node(**settings):
    return securend.node("alice", 25e6, 200e6, **{"protocol": "cr-t", "peers": ["bob"], **settings})


def calibration(**changes):
    figures = {"tx_delay_ns": 1e3, "rx_delay_ns": 1e3, "echo_ns": 2e3, "tolerance_m": 1.0}
    return securend.calibration(**{**figures, **changes})


class qa_node(gr_unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.key, self.trusted = Path(folder.name, "alice.key"), Path(folder.name, "trusted.keys")
        self.key.write_text(f"securend-secret-key 1 {SECRET} alice\n")
        self.key.chmod(0o600)
        self.trusted.write_text(TRUSTED)
        self.files = {"key_file": str(self.key), "trusted_keys": str(self.trusted)}

    def assert_refused(self, cause, **settings):
        with self.assertRaisesRegex(ValueError, cause) as caught:
            node(**settings)
        self.assertNotIn(SECRET, str(caught.exception))

    def test_a_bad_setting_is_named(self):
        self.assert_refused("one of naive, .*cr-tl.*not 'crt'", protocol="crt")
        self.assert_refused("needs the node's position_m", protocol="cr-tl")
        self.assert_refused("position_m", position_m=(0, float("nan"), 0))
        self.assert_refused("other nodes", peers=["alice"])
        self.assert_refused("interval_s is 0.1", interval_s=0.1)
        self.assert_refused("reply_delay_ms", reply_delay_ms=0.01)
        self.assert_refused("velocity_factor", velocity_factor=2)
        self.assert_refused("tolerance_m", calibration=calibration(tolerance_m=float("inf")))
        self.assert_refused("echo_ns", calibration=calibration(echo_ns=0))
        node(calibration=calibration(echo_ns=None))
        with self.assertRaisesRegex(ValueError, "delay_ms"):
            securend.sdr_relay_end(25e6, 200e6, 0.01)
        with self.assertRaises(FileNotFoundError):
            securend.decision_log(str(self.key.parent / "missing" / "log"))

    def test_a_sensor_is_not_taken_for_its_reading(self):
        with self.assertRaises(TypeError):
            node().set_reference_locked("unlocked")

    def test_keys_are_read_as_editors_save_them(self):
        node(**self.files)
        self.trusted.write_text("# ours\n" + TRUSTED, encoding="utf-8-sig", newline="\r\n")
        node(**self.files)
        self.trusted.write_text(TRUSTED, encoding="utf-16")
        self.assert_refused("trusted.keys: is not UTF-8", **self.files)

    def test_keys_that_do_not_fit_are_refused(self):
        self.assert_refused("no key for 'carol'", **self.files, peers=["carol"])
        self.assert_refused("needs trusted_keys", key_file=str(self.key))
        self.assert_refused("lists for 'alice'", trusted_keys=str(self.trusted))
        self.assert_refused("alice.key:1: expected 'securend-public", trusted_keys=str(self.key))
        self.assert_refused("missing: No such file", key_file=str(self.key.parent / "missing"))
        self.trusted.write_text(TRUSTED.replace(OTHER, PUBLIC))
        self.assert_refused(":2: 'bob' has the key of 'alice'", **self.files)
        self.key.chmod(0o640)
        self.assert_refused("chmod 600", **self.files)

    def test_beacons_under_stored_keys_need_a_run_id(self):
        self.assert_refused("run_id", **self.files, protocol="b-t")
        node(**self.files, protocol="b-t", run_id="first")


if __name__ == "__main__":
    gr_unittest.run(qa_node)
