"""A stand-in for a push service and the phone behind it. It decrypts by RFC 8291, with no code of the sender's."""

import base64
import json
import os
import queue
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, utils
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.kdf.hkdf import HKDF


def encode(data):
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


def decode(text):
    return base64.urlsafe_b64decode(text + "==")


def _derive(secret, salt, info, length):
    return HKDF(hashes.SHA256(), length, salt, info).derive(secret)


def _point(raw):
    return ec.EllipticCurvePublicKey.from_encoded_point(ec.SECP256R1(), raw)


def signed_claims(authorization, key):
    """Raises unless the header is signed with this public key."""
    fields = dict(part.split("=", 1) for part in authorization.removeprefix("vapid ").split(","))
    assert fields["k"] == key
    signed, _, signature = fields["t"].rpartition(".")
    r, s = (int.from_bytes(half) for half in (decode(signature)[:32], decode(signature)[32:]))
    _point(decode(key)).verify(utils.encode_dss_signature(r, s), signed.encode(), ec.ECDSA(hashes.SHA256()))
    return json.loads(decode(signed.partition(".")[2]))


class PushService:
    def __init__(self, certificate):
        self._key, self._auth = ec.generate_private_key(ec.SECP256R1()), os.urandom(16)
        raw = serialization.Encoding.X962, serialization.PublicFormat.UncompressedPoint
        self._public = self._key.public_key().public_bytes(*raw)
        #: The status and the headers of its next answers, after which it answers 201.
        self.answers, self.pushes = [], queue.Queue()
        service = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                message = service._decrypt(self.rfile.read(int(self.headers["Content-Length"])))
                status, headers = service.answers.pop(0) if service.answers else (201, {})
                self.send_response(status)
                for name, value in (headers | {"Content-Length": "0"}).items():
                    self.send_header(name, value)
                self.end_headers()
                service.pushes.put(SimpleNamespace(path=self.path, headers=self.headers, status=status, **message))

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self._server.socket = certificate.context.wrap_socket(self._server.socket, server_side=True)
        self.host = f"127.0.0.1:{self._server.server_port}"
        self.settings = {"OFFBLOCK_PUSH_SERVICES": json.dumps([self.host]), "SSL_CERT_FILE": str(certificate.path)}
        keys = {"p256dh": encode(self._public), "auth": encode(self._auth)}
        self.subscription = {"endpoint": f"https://{self.host}/phone", "expirationTime": None, "keys": keys}

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    def next(self):
        return self.pushes.get(timeout=60)

    def _decrypt(self, body):
        salt, sender, text = body[:16], body[21 : 21 + body[20]], body[21 + body[20] :]
        shared = self._key.exchange(ec.ECDH(), _point(sender))
        secret = _derive(shared, self._auth, b"WebPush: info\0" + self._public + sender, 32)
        key, nonce = (
            _derive(secret, salt, b"Content-Encoding: %s\0" % n, size)
            for n, size in ((b"aes128gcm", 16), (b"nonce", 12))
        )
        return json.loads(AESGCM(key).decrypt(nonce, text, None).rstrip(b"\0").removesuffix(b"\2"))
