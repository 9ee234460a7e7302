"""Starts rivet_double.py by a fork, since importing what it needs takes far longer than its work.

`double_server.py SOCKET` serves until its input closes. `double_server.py SOCKET NAME WORD...` is
the program NAME: it hands over its streams, folder and environment, and exits as the fork did.
"""

import json
import os
import socket
import sys


def call(address, words):
    with socket.socket(socket.AF_UNIX) as server:
        server.connect(address)
        socket.send_fds(server, [b"."], [0, 1, 2])
        # The writer of a pipe must notice when the fork stops reading.
        os.close(0)
        server.sendall(json.dumps([words, os.getcwd(), dict(os.environ)]).encode())
        server.shutdown(socket.SHUT_WR)
        sys.exit(int(server.recv(8) or 1))


def answer(client, rivet_double):
    import traceback

    for place, stream in enumerate(socket.recv_fds(client, 1, 3)[1]):
        os.dup2(stream, place)
        os.close(stream)
    sys.argv, folder, environment = json.load(client.makefile())
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    code = 1
    try:
        rivet_double.main()
        code = 0
    except SystemExit as stop:
        if isinstance(stop.code, str):
            print(stop.code, file=sys.stderr)
        code = 1 if isinstance(stop.code, str) else int(stop.code or 0)
    except Exception:
        traceback.print_exc()
    finally:
        sys.stdout.flush()
        sys.stderr.flush()
        client.sendall(b"%d" % code)


def serve(address):
    import select
    import signal

    import rivet_double

    rivet_double.load_kernels()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    with socket.create_server(address, family=socket.AF_UNIX) as server:
        print("ready", flush=True)
        while 0 not in select.select([server, 0], [], [])[0]:
            with server.accept()[0] as client:
                if os.fork() == 0:
                    try:
                        answer(client, rivet_double)
                    finally:
                        os._exit(0)


if __name__ == "__main__":
    if sys.argv[2:]:
        call(sys.argv[1], sys.argv[2:])
    else:
        serve(sys.argv[1])
