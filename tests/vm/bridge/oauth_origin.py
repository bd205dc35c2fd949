"""oauth_origin.py PORT DIRECTORY MARK: an OAuth server with ChatGPT's paths and claims, over HTTPS.

As a strict server does, it takes each code and refresh token once, and ends the login when one comes again.
Every secret holds MARK. The newest access token is in DIRECTORY/token, and each call is a line of DIRECTORY/oauth.
"""

import base64
import hashlib
import http.server
import json
import secrets
import ssl
import sys
import time
from pathlib import Path
from urllib.parse import parse_qsl, urlencode, urlsplit

port, directory, mark = int(sys.argv[1]), Path(sys.argv[2]), sys.argv[3]
challenges = {}
refresh_tokens = {}


def encoded(data):
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


def secret():
    return mark + secrets.token_hex(8)


def jwt(account):
    claims = {"sub": account, "email": account + "@mock.test", "exp": int(time.time()) + 86400,
              "https://api.openai.com/auth": {"chatgpt_account_id": account + "-id", "chatgpt_plan_type": "pro"}}
    return ".".join([encoded(b'{"alg":"RS256"}'), encoded(json.dumps(claims).encode()), secret()])


def issue(account):
    tokens = {"access_token": jwt(account), "id_token": jwt(account), "refresh_token": secret(), "token_type": "Bearer"}
    refresh_tokens[tokens["refresh_token"]] = account
    (directory / "token").write_text(tokens["access_token"])
    return tokens


def end_login():
    refresh_tokens.clear()
    (directory / "token").write_text(secret())


def grant(fields):
    if fields["grant_type"] == "refresh_token":
        account = refresh_tokens.pop(fields["refresh_token"], None)
        time.sleep(1)  # so that two refreshes overlap
        return issue(account) if account else end_login()
    if fields.get("code") == "code-of-a-stranger":
        return issue("stranger")
    challenge = encoded(hashlib.sha256(fields.get("code_verifier", "").encode()).digest())
    return issue("user") if challenges.pop(fields.get("code"), None) == challenge else None


class Server(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_GET(self):
        query = dict(parse_qsl(urlsplit(self.path).query))
        code = secret()
        challenges[code] = query["code_challenge"]
        self.reply(302, {}, query["redirect_uri"] + "?" + urlencode({"code": code, "state": query["state"]}))

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"])).decode()
        fields = json.loads(body) if "json" in self.headers["Content-Type"] else dict(parse_qsl(body))
        if "device_code" in fields or self.headers["Authorization"] or fields.get("client_id") == "device":
            return self.serve_device_client(fields)
        if self.path == "/oauth/revoke":
            call, answer = "revoke", {} if fields["token"] in refresh_tokens else None
            end_login()
        else:
            call, answer = fields["grant_type"], grant(fields)
        with (directory / "oauth").open("a") as log:
            log.write(call + (" refused\n" if answer is None else "\n"))
        if answer is None:
            self.reply(400, {"error": "invalid_grant", "error_description": body})
        else:
            self.reply(200, answer)

    def serve_device_client(self, fields):
        """A client that must use HTTP Basic and no other method. Its tokens cannot be revoked."""
        expected = "Basic " + base64.b64encode(b"device:secret").decode()
        if self.headers["Authorization"] != expected or "client_id" in fields:
            self.reply(401, {"error": "invalid_client"})
        elif self.path == "/oauth/revoke":
            self.reply(503, {"error": "temporarily_unavailable"})
        elif fields.get("device_code") == "pending":
            self.reply(200, {"error": "authorization_pending"})  # with GitHub's status
        else:
            self.reply(200, issue("user"))

    def reply(self, status, document, location=None):
        body = json.dumps(document).encode()
        self.send_response(status)
        if location:
            self.send_header("Location", location)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


server = http.server.ThreadingHTTPServer(("127.0.0.1", port), Server)
context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
context.load_cert_chain(directory / "api.pem", directory / "api.key")
server.socket = context.wrap_socket(server.socket, server_side=True, do_handshake_on_connect=False)
server.serve_forever()
