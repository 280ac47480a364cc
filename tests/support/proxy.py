"""A real nginx on a free loopback port, set up by the manual's own block."""

import re
import socket
import subprocess

import pytest
import trustme

from support.broker import find, free_port
from support.manual import blocks
from support.waiting import wait_until

PUBLIC_HOST = "lab.example"


def replaced(text, old, new):
    assert old in text, f"the manual's nginx block no longer has {old!r}"
    return text.replace(old, new)


class Nginx:
    def __init__(self, folder):
        self.port = free_port()
        self._folder = folder
        self._process = None

    def url(self, path, scheme="https"):
        return f"{scheme}://{PUBLIC_HOST}:{self.port}{path}"

    def start(self, ports, *, tls=True, passes_host=True, keeps_path=False):
        """`ports` has the port of a server for each public path."""
        (block,) = blocks("ward.md", "nginx")
        folder = self._folder
        certificate = trustme.CA().issue_cert(PUBLIC_HOST)
        certificate.cert_chain_pems[0].write_to_path(folder / "lab.example.pem")
        certificate.private_key_pem.write_to_path(folder / "lab.example.key")
        location = re.search(r"location .*?}", block, re.DOTALL)[0]
        locations = [
            replaced(replaced(location, "/bed3/", path), ":5006/", f":{port}{'' if keeps_path else '/'}")
            for path, port in ports.items()
        ]
        block = replaced(replaced(block, location, "\n".join(locations)), "/etc/ssl", str(folder))
        listen = f"127.0.0.1:{self.port}"
        if tls:
            listen += " ssl"
        block = replaced(block, "443 ssl", listen)
        if not passes_host:
            block = replaced(block, "proxy_set_header Host $host;", "")
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        scratch = "".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
        path = folder / "nginx.conf"
        path.write_text(
            f"daemon off; master_process off; pid {folder}/nginx.pid; error_log stderr; events {{}}\n"
            f"http {{ access_log off; proxy_max_temp_file_size 0; {scratch}\n{block}}}\n"
        )
        self._process = subprocess.Popen([find("nginx"), "-p", folder, "-c", path])

        def listens():
            assert self._process.poll() is None, "nginx refused its configuration"
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", self.port)) == 0

        wait_until(listens)

    def close(self):
        if self._process:
            self._process.kill()
            self._process.wait()


@pytest.fixture
def nginx(tmp_path):
    """Not yet started."""
    if not find("nginx"):
        pytest.skip("no nginx: install it, for example with `apt install nginx-light`")
    folder = tmp_path / "nginx"
    folder.mkdir()
    proxy = Nginx(folder)
    yield proxy
    proxy.close()
