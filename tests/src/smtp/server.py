"""An SMTP server that appends each message, decoded, to a file of JSON lines.

Arguments: the port (0 for any), the mailbox file, a JSON file of the reply codes with
which to refuse recipients, Plain, StartTls or Tls, and where to write the certificate
of its authority. It prints its port once it listens.
"""

import asyncio
import json
import ssl
import sys
from dataclasses import dataclass
from email import message_from_bytes, policy
from email.message import EmailMessage
from pathlib import Path

import trustme
from aiosmtpd.smtp import SMTP, AuthResult, Envelope, LoginPassword, Session


def body(message: EmailMessage, subtype: str) -> str | None:
    part = message.get_body(preferencelist=(subtype,))
    return None if part is None else part.get_content().replace("\r\n", "\n")


@dataclass
class Recorder:
    mailbox: Path
    refusals: Path

    async def handle_RCPT(
        self,
        _server: SMTP,
        _session: Session,
        envelope: Envelope,
        address: str,
        _options: list[str],
    ) -> str:
        if code := json.loads(self.refusals.read_bytes()).get(address):
            return f"{code} Recipient refused"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(
        self, _server: SMTP, _session: Session, envelope: Envelope
    ) -> str:
        message = message_from_bytes(envelope.original_content, policy=policy.default)
        record = {
            "recipients": envelope.rcpt_tos,
            "headers": [(name, str(value)) for name, value in message.items()],
            "subject": str(message.get("subject", "")),
            "text": body(message, "plain"),
            "html": body(message, "html"),
        }
        with self.mailbox.open("a", encoding="utf-8") as mailbox:
            mailbox.write(json.dumps(record) + "\n")
        return "250 OK"


def authenticate(*arguments: object) -> AuthResult:
    is_known = arguments[-1] == LoginPassword(b"usedby", b"pass/w%41rd")
    return AuthResult(success=is_known, handled=False)


def tls_context(authority_file: Path) -> ssl.SSLContext:
    authority = trustme.CA()
    authority.cert_pem.write_to_path(str(authority_file))
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    return context


async def serve(port: int, recorder: Recorder, security: str, authority: Path) -> None:
    tls = None if security == "Plain" else tls_context(authority)

    def connection() -> SMTP:
        return SMTP(
            recorder,
            # Without a name of its own, aiosmtpd would ask DNS for one.
            hostname="localhost",
            enable_SMTPUTF8=True,
            tls_context=tls if security == "StartTls" else None,
            require_starttls=security == "StartTls",
            authenticator=authenticate,
            auth_required=tls is not None,
            # It only knows of TLS that it started itself.
            auth_require_tls=security != "Tls",
        )

    implicit = tls if security == "Tls" else None
    loop = asyncio.get_running_loop()
    server = await loop.create_server(connection, "127.0.0.1", port, ssl=implicit)
    print(server.sockets[0].getsockname()[1], flush=True)
    # Stdin closes when the test process ends, even if it is killed.
    await asyncio.to_thread(sys.stdin.read)


if __name__ == "__main__":
    _, port, mailbox, refusals, security, authority = sys.argv
    recorder = Recorder(Path(mailbox), Path(refusals))
    asyncio.run(serve(int(port), recorder, security, Path(authority)))
