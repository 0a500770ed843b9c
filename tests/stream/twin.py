"""A client that behaves like the NX twin."""

import random
import re
import socket
import threading

import numpy as np

from tests.stream.support import start


class Twin:
    """Answers each row with where it is, `lag_rows` behind, in wrapped angles and in pieces of any size."""

    def __init__(self, port, joints=3, lag_rows=0, at=None, hang_up_after=None, order="<", answers=None):
        self._answers = answers
        self.rows, self._double = [], order + "f8"
        self._socket = socket.create_connection(("127.0.0.1", port))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if at is not None:
            self._socket.sendall(self._packed(at))
        self._thread = threading.Thread(target=self._run, args=(8 * joints, lag_rows, hang_up_after), daemon=True)
        self._thread.start()

    def _packed(self, joints):
        return np.mod(joints[: self._answers], 360).astype(self._double).tobytes()

    def _run(self, size, lag_rows, hang_up_after):
        dice, inbox, outbox = random.Random(1), b"", b""
        with self._socket:
            while len(self.rows) != hang_up_after and (data := self._socket.recv(dice.choice([5, 24, 100]))):
                inbox += data
                while len(inbox) >= size and len(self.rows) != hang_up_after:
                    self.rows.append(np.frombuffer(inbox[:size], self._double))
                    inbox = inbox[size:]
                    outbox += self._packed(self.rows[max(len(self.rows) - 1 - lag_rows, 0)])
                    count = dice.choice([len(outbox), len(outbox), len(outbox) - 7, 3])
                    self._socket.sendall(outbox[:count])
                    outbox = outbox[count:]

    def received(self):
        self._thread.join(60)
        return np.array(self.rows)


def listening(*arguments, **options):
    """`gjoint stream --nx` on a free port: the process, its port, and what it has said."""
    host, said = start(*arguments, "--nx", "0", "--yes", "--timeout", "60", **options), ""
    for line in host.stderr:
        said += line.decode()
        if found := re.search(r"waiting for the twin on 127\.0\.0\.1:(\d+)", said):
            return host, int(found[1]), said
    raise AssertionError(said)
