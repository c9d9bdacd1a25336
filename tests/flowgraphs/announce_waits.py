# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a compiled flowgraph. Prints a mark whenever it begins to wait, and the threads it left."""

import os
import runpy
import sys
import threading

from gnuradio import gr


def announced(graph, wait=gr.top_block.wait):
    os.write(sys.stdout.fileno(), b"<wait>\n")
    wait(graph)


gr.top_block.wait = announced
del sys.argv[0]
runpy.run_path(sys.argv[0], run_name="__main__")
print("left:", [thread.name for thread in threading.enumerate()])
