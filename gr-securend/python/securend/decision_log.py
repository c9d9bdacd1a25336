# SPDX-License-Identifier: GPL-3.0-or-later
"""A sink for the decisions of nodes."""

import json
from typing import Any

import pmt
from gnuradio import gr


class decision_log(gr.basic_block):  # type: ignore[misc]
    """Prints a line for each decision of a node. Message input: decisions.

    Args:
        path: If given, each decision is also appended to this file, as a line of JSON.
    """

    def __init__(self, path: str = "") -> None:
        super().__init__(name="decision_log", in_sig=None, out_sig=None)
        self._path = path
        # A bad path shows now, and not at the first decision.
        self._append("")
        self.message_port_register_in(pmt.intern("decisions"))
        self.set_msg_handler(pmt.intern("decisions"), self._handle)

    def _append(self, text: str) -> None:
        if self._path:
            with open(self._path, "a", encoding="utf-8") as file:
                file.write(text)

    def _handle(self, message: Any) -> None:
        decision = pmt.to_python(pmt.car(message)) if pmt.is_pdu(message) else None
        if not isinstance(decision, dict) or decision.pop("kind", None) != "decision":
            self.logger.error("ignored a message that is not a node's decision")
            return
        distance = "" if decision["distance_m"] is None else f"{decision['distance_m']:.2f} m"
        explanation = bytes(pmt.u8vector_elements(pmt.cdr(message))).decode()
        print(
            f"{decision['round']:>4}  {decision['verifier']} on {decision['peer']:<8}"
            f" {decision['verdict']:<9} {distance:>14}  {explanation}",
            flush=True,
        )
        try:
            self._append(json.dumps(dict(reversed(decision.items()))) + "\n")
        except OSError as error:
            self.logger.error(f"a decision was not logged: {error}")
