"""Ping and a TCP transfer across tun_link.grc, between two network namespaces of its own.

It needs the programs ip, ping, unshare and nsenter, and leaves the machine's network alone.
"""

import argparse
import contextlib
import hashlib
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

NEAR, FAR, PORT = "10.77.0.1", "10.77.0.2", 5001
PATIENCE_S = 120
SERVER = f"""
import hashlib, socket
server = socket.create_server(("", {PORT}))
print(flush=True)
peer, _ = server.accept()
peer.sendall(hashlib.sha256(peer.makefile("rb").read()).digest())
"""


@contextlib.contextmanager
def started(*command: object) -> Iterator[subprocess.Popen[bytes]]:
    """A program that has printed its first byte, and is killed afterwards."""
    pipe = subprocess.PIPE
    with subprocess.Popen(list(map(str, command)), stdin=pipe, stdout=pipe) as program:
        try:
            if not (program.stdout and program.stdout.read(1)):
                sys.exit("a part of the link did not start; its message is above")
            yield program
        finally:
            program.kill()


def transfer(size: int) -> None:
    data, start = os.urandom(size), time.monotonic()
    with socket.create_connection((FAR, PORT), PATIENCE_S) as connection:
        connection.sendall(data)
        connection.shutdown(socket.SHUT_WR)
        if connection.makefile("rb").read() != hashlib.sha256(data).digest():
            sys.exit("TCP: the data did not arrive whole")
    print(
        f"TCP: {size:,} bytes arrived whole at {8e-3 * size / (time.monotonic() - start):.0f} kb/s"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--snr", type=float, default=18, help="Es/N0 in dB (default 18)")
    parser.add_argument("--speed", type=float, default=120, help="in km/h (default 120)")
    parser.add_argument("--pings", type=int, default=20, help="how many (default 20)")
    parser.add_argument("--bytes", type=int, default=1_000_000, help="to send by TCP")
    parser.add_argument("--inside", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if not args.inside:
        user = ["--map-root-user"] if os.geteuid() else []
        os.execvp("unshare", ["unshare", "--net", *user, sys.executable, *sys.argv, "--inside"])

    with tempfile.TemporaryDirectory() as folder:
        drawing = Path(__file__).with_suffix(".grc")
        subprocess.run(["grcc", "-o", folder, drawing], check=True, stdout=subprocess.DEVNULL)
        settings = f"--snr-db={args.snr}", f"--speed-kmh={args.speed}"
        with (
            started(sys.executable, "-u", Path(folder, "tun_link_flowgraph.py"), *settings),
            started("unshare", "--net", sys.executable, "-c", SERVER) as far,
        ):
            for command in (
                f"ip link set oddm1 netns {far.pid}",
                f"ip address add {NEAR}/24 dev oddm0",
                "ip link set oddm0 up",
                f"nsenter -t {far.pid} -n ip address add {FAR}/24 dev oddm1",
                f"nsenter -t {far.pid} -n ip link set oddm1 up",
                f"ping -q -i 0.2 -c {args.pings} -w {PATIENCE_S} {FAR}",
            ):
                subprocess.run(command.split(), check=True)
            transfer(args.bytes)


if __name__ == "__main__":
    try:
        main()
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"tun_link: {error}")
