"""Puts TLS from a private authority in front of a server, and runs an HTTP proxy.

Arguments: the server's port, and where to write the authority's certificate. It prints
its two ports, and then the user agent of each tunnel that the proxy is asked for.
"""

import asyncio
import contextlib
import re
import ssl
import sys

import trustme


async def pour(reader, writer):
    with contextlib.suppress(OSError):
        while data := await reader.read(65536):
            writer.write(data)
            await writer.drain()
    writer.close()


async def relay(port, reader, writer):
    back, forth = await asyncio.open_connection("127.0.0.1", port)
    await asyncio.gather(pour(reader, forth), pour(back, writer))


async def serve(port, authority_file):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(authority_file)
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    front = await asyncio.start_server(
        lambda *ends: relay(port, *ends), "127.0.0.1", ssl=tls
    )
    front_port = front.sockets[0].getsockname()[1]

    async def tunnel(reader, writer):
        head = (await reader.readuntil(b"\r\n\r\n")).decode()
        assert head.startswith(f"CONNECT 127.0.0.1:{front_port} "), head
        print("tunnel for", re.search(r"(?i)user-agent: (\w+)", head)[1], flush=True)
        writer.write(b"HTTP/1.1 200 OK\r\n\r\n")
        await relay(front_port, reader, writer)

    proxy = await asyncio.start_server(tunnel, "127.0.0.1")
    print(front_port, proxy.sockets[0].getsockname()[1], flush=True)
    await front.serve_forever()


asyncio.run(serve(int(sys.argv[1]), sys.argv[2]))
