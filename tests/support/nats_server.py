"""A real nats-server with JetStream on loopback, for tests in Python."""
import shutil
import signal
import socket
import subprocess
import time


class NatsServer:
    """Keeps its data and log in `folder`. `settings` are added to its configuration file."""

    def __init__(self, folder, settings=""):
        self.folder, self.settings = folder, settings
        self.store = folder / "nats"
        # Stays bound, so that no other program gets the port while the server is down.
        self.holder = socket.socket()
        self.holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self.holder.bind(("127.0.0.1", 0))
        self.port = self.holder.getsockname()[1]
        self.url = f"nats://127.0.0.1:{self.port}"

    def configure(self):
        config = self.folder / "nats.conf"
        config.write_text(
            f'listen: 127.0.0.1:{self.port}\njetstream {{ store_dir: "{self.store}" }}\n'
            + self.settings
        )
        return config

    def reload(self, settings):
        self.settings = settings
        self.configure()
        self.process.send_signal(signal.SIGHUP)

    def start(self):
        program = shutil.which("nats-server") or "/usr/sbin/nats-server"
        with open(self.folder / "nats.log", "a") as log:
            self.process = subprocess.Popen([program, "-c", self.configure()], stderr=log)
        while self.process.poll() is None:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                    return self
            time.sleep(0.01)
        raise RuntimeError((self.folder / "nats.log").read_text())

    def stop(self):
        self.process.terminate()
        self.process.wait()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()
        self.holder.close()
