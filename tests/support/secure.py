"""HTTPS on loopback, for the tests' own stand-ins."""

import asyncio
import base64
import hashlib
import ssl
import threading
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec


class Certificate:
    """One for 127.0.0.1 that signs itself."""

    def __init__(self, folder):
        key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
        name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "a test")])
        builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
        names = x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))])
        made = builder.add_extension(names, False).add_extension(x509.BasicConstraints(True, None), True)
        pem, self.path = serialization.Encoding.PEM, folder / "certificate.pem"
        self.path.write_bytes(made.sign(key, hashes.SHA256()).public_bytes(pem))
        private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
        (folder / "key.pem").write_bytes(private)
        self.context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self.context.load_cert_chain(self.path, folder / "key.pem")
        public = key.public_key().public_bytes(
            serialization.Encoding.DER, serialization.PublicFormat.SubjectPublicKeyInfo
        )
        #: By which Chromium is told to trust it.
        self.fingerprint = base64.b64encode(hashlib.sha256(public).digest()).decode()


class Proxy:
    """Takes HTTPS in front of a port. While it `stalls`, each answer stops after its headers."""

    def __init__(self, target):
        self.target, self.stalls, self.port = target, False, None

    async def connect(self, reader, writer):
        with suppress(OSError, asyncio.CancelledError):
            answers, requests = await asyncio.open_connection("127.0.0.1", self.target)
            await asyncio.gather(self._pass(reader, requests, False), self._pass(answers, writer, True))
        writer.close()

    async def _pass(self, reader, writer, is_answer):
        while data := await reader.read(2**16):
            if is_answer and self.stalls:
                data = data.partition(b"\r\n\r\n")[0] + b"\r\n\r\n" if data.startswith(b"HTTP/") else b""
            writer.write(data)
        writer.close()


@contextmanager
def behind_https(port, certificate):
    proxy, loop = Proxy(port), asyncio.new_event_loop()
    (thread := threading.Thread(target=loop.run_forever, daemon=True)).start()
    starting = asyncio.start_server(proxy.connect, "127.0.0.1", 0, ssl=certificate.context)
    server = asyncio.run_coroutine_threadsafe(starting, loop).result()
    proxy.port = server.sockets[0].getsockname()[1]

    async def close():
        server.close()
        for task in asyncio.all_tasks() - {asyncio.current_task()}:
            task.cancel()
        await asyncio.sleep(0.05)

    try:
        yield proxy
    finally:
        asyncio.run_coroutine_threadsafe(close(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
