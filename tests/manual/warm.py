"""Runs a page's `clearbook` commands in forks of one process that has imported them already.

Starting Python takes most of a short command's time, and the manual has well over a hundred.
Run as a script, this file stands in for the command. As a module, it is the process that forks.
"""

import json
import os
import socket
import sys

PRELOADED = ("cli.main", "cli.render.queries", "gateway.submitter", "loading.loader")
# These go on until the shell stops them, so they must be its own children.
ENDLESS = {"serve", "run", "--follow"}


def hand_over(address, words):
    if ENDLESS & set(words):
        os.execv(sys.executable, [sys.executable, "-m", "clearbook", *words])
    with socket.socket(socket.AF_UNIX) as line:
        line.connect(address)
        socket.send_fds(line, [b"."], [0, 1, 2])
        line.sendall(json.dumps([words, os.getcwd(), dict(os.environ)]).encode() + b"\n")  # noqa: PTH109
        sys.exit(int(line.recv(8) or 99))


def serve(address):
    import importlib
    import socketserver
    import traceback

    for name in PRELOADED:
        importlib.import_module(f"clearbook.{name}")
    from clearbook.cli.main import main

    class Command(socketserver.StreamRequestHandler):
        def handle(self):
            for number, stream in enumerate(socket.recv_fds(self.request, 1, 3)[1]):
                os.dup2(stream, number)
                os.close(stream)
            words, folder, environment = json.loads(self.rfile.readline())
            os.chdir(folder)
            os.environ.clear()
            os.environ.update(environment)
            sys.argv = ["clearbook", *words]
            sys.stdin = open(0, closefd=False)  # noqa: SIM115
            try:
                main()
            except SystemExit as ended:
                status = ended.code or 0
            except BaseException:  # noqa: BLE001 (as Python would end)
                traceback.print_exc()
                status = 1
            self.wfile.write(str(status).encode())

    class Server(socketserver.ForkingMixIn, socketserver.UnixStreamServer):
        pass

    Server(address, Command).serve_forever()


if __name__ == "__main__":
    if __spec__:
        serve(sys.argv[1])
    else:
        hand_over(sys.argv[1], sys.argv[2:])
