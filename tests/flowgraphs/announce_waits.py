# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a compiled flowgraph, and prints a mark whenever it begins to wait for its threads."""

import os
import runpy
import sys

from gnuradio import gr


def announced(graph, wait=gr.top_block.wait):
    os.write(sys.stdout.fileno(), b"<wait>\n")
    wait(graph)


gr.top_block.wait = announced
del sys.argv[0]
runpy.run_path(sys.argv[0], run_name="__main__")
