"""A real Mosquitto on a free loopback port."""

import getpass
import json
import os
import shutil
import socket
import subprocess
import threading

import pytest

from support.waiting import wait_until


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def find(program):
    return shutil.which(program, path=os.environ["PATH"] + os.pathsep + "/usr/sbin")


class Mosquitto:
    def __init__(self, folder):
        self.port = free_port()
        self._folder = folder
        self._clients = []
        self.process = None
        self.url = f"mqtt://127.0.0.1:{self.port}"

    def start(self, *lines):
        """It saves its sessions often, so that a subscriber misses nothing over a restart."""
        usual = [f"listener {self.port} 127.0.0.1", f"user {getpass.getuser()}", "allow_anonymous true"]
        saving = ["persistence true", f"persistence_location {self._folder}/", "autosave_interval 1"]
        path = self._folder / "mosquitto.conf"
        path.write_text("\n".join([*usual, *saving, *lines]) + "\n")
        self.process = subprocess.Popen([find("mosquitto"), "-c", path], stderr=subprocess.DEVNULL)

        def listens():
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", self.port)) == 0

        wait_until(listens)
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    def publish(self, topic, payload):
        address = ["-h", "127.0.0.1", "-p", str(self.port)]
        subprocess.run([find("mosquitto_pub"), *address, "-t", topic, "-s"], input=payload, check=True)

    def subscribe(self, topic="#"):
        """A list that `mosquitto_sub` fills with its own description of each message."""
        session = ["-c", "-i", f"test-{len(self._clients)}", "-q", "1", "-F", "%j"]
        command = [find("mosquitto_sub"), "-h", "127.0.0.1", "-p", str(self.port), "-t", topic, *session]
        client = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        messages = []

        def read():
            with client:
                for line in client.stdout:
                    messages.append(json.loads(line))

        reader = threading.Thread(target=read)
        self._clients.append((client, reader))
        reader.start()
        return messages

    def close(self):
        for client, reader in self._clients:
            client.kill()
            reader.join()
        if self.process:
            self.kill()


@pytest.fixture
def mosquitto(tmp_path):
    """Not yet started."""
    if not all(map(find, ("mosquitto", "mosquitto_sub"))):
        pytest.skip("no Mosquitto: install it, for example with `apt install mosquitto mosquitto-clients`")
    broker = Mosquitto(tmp_path)
    yield broker
    broker.close()
