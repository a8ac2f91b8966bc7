"""Host names and addresses."""

import ipaddress
import socket


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def family_of(host: str) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in host else socket.AF_INET


def url_of(host: str, port: int) -> str:
    """Where a browser finds a server that listens there."""
    name = socket.gethostname() if host in ("0.0.0.0", "::") else host
    return f"http://[{name}]:{port}/" if ":" in name else f"http://{name}:{port}/"


def free_port(host: str, preferred: int = 0) -> int:
    try:
        listener = socket.create_server((host, preferred), family=family_of(host))
    except OSError:
        listener = socket.create_server((host, 0), family=family_of(host))
    with listener:
        return int(listener.getsockname()[1])
