"""TLS towards a server. The server's certificate and name are always checked."""

import ssl

from reliad.adapters.settings import Secret, Settings, SitePath
from reliad.models.errors import InputError


class TlsSettings(Settings):
    ca_certificate: SitePath | None = None
    """The authority that signed the server's certificate, or that certificate itself if it is self-signed
    (PEM or DER). By default the system's authorities are trusted."""
    certificate: SitePath | None = None
    """reliad's client certificate (PEM)."""
    private_key: SitePath | None = None
    """The key of `certificate` (PEM), unless it is in the same file."""
    private_key_password: Secret | None = None
    """The password of `private_key`, if it has one."""


def tls_context(settings: TlsSettings) -> ssl.SSLContext:
    """Files are read anew each time, so a renewed certificate needs no restart."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN  # so that one server's certificate can be pinned
    if path := settings.ca_certificate:
        try:
            content = path.read_bytes()
            is_pem = b"-----BEGIN" in content
            context.load_verify_locations(cadata=content.decode("ascii", "ignore") if is_pem else content)
        except (ssl.SSLError, ValueError):
            raise InputError(f"ca_certificate {path} holds no certificate; give a PEM or DER file") from None
        except OSError as error:
            raise InputError(f"can't read ca_certificate {path}: {error.strerror}") from None
    else:
        context.load_default_certs()
    if settings.certificate:
        # Given no password at all, OpenSSL would wait for one at the terminal.
        password = settings.private_key_password.reveal() if settings.private_key_password else ""
        files = f"certificate {settings.certificate} with key {settings.private_key or settings.certificate}"
        try:
            context.load_cert_chain(settings.certificate, settings.private_key, password)
        except (ssl.SSLError, ValueError):
            raise InputError(
                f"can't use {files}; check that both are PEM and belong together, and private_key_password"
            ) from None
        except OSError as error:
            raise InputError(f"can't read {files}: {error.strerror}") from None
    return context
