"""Certificates, accounts and ACLs for the tests' servers."""

import secrets

import trustme
from cryptography.hazmat.primitives import serialization

from .broker import free_port

ACCOUNTS = ("engine", "projector", "scheduler", "api", "publisher", "subscriber")
_LOGIN = "org.apache.kafka.common.security.{}LoginModule required {};"


class Security:
    def __init__(self, folder):
        self.password = secrets.token_hex(12)
        self.sasl, self.mutual_tls = (f"127.0.0.1:{free_port()}" for _ in range(2))
        self.ca, self.other_ca, self.server, self.client = (
            folder / f"{name}.pem" for name in ("ca", "other-ca", "server", "client")
        )
        authority = trustme.CA()
        authority.cert_pem.write_to_path(self.ca)
        trustme.CA().cert_pem.write_to_path(self.other_ca)
        _write(authority.issue_cert("127.0.0.1"), self.server)
        _write(authority.issue_cert("client.test", common_name="operator"), self.client)

    def guard(self, properties):
        """Adds a SASL and a mutual-TLS listener, whose users may do only what an ACL allows."""
        users = " ".join(f'user_{name}="{self.password}"' for name in ACCOUNTS)
        sasl = "listener.name.sasl_ssl"
        return properties | {
            "listeners": f"{properties['listeners']},SASL_SSL://{self.sasl},SSL://{self.mutual_tls}",
            "listener.security.protocol.map": (
                "CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,SSL:SSL"
            ),
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": self.server,
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": self.ca,
            "listener.name.ssl.ssl.client.auth": "required",
            "ssl.principal.mapping.rules": "RULE:^.*CN=([a-z]+).*$/$1/",
            "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-512",
            f"{sasl}.plain.sasl.jaas.config": _LOGIN.format("plain.Plain", users),
            f"{sasl}.scram-sha-512.sasl.jaas.config": _LOGIN.format("scram.Scram", ""),
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": "User:ANONYMOUS;User:operator",
        }

    def login(self, account, mechanism="PLAIN"):
        return {
            "CLEARBOOK_KAFKA": self.sasl,
            "CLEARBOOK_KAFKA_TLS": "true",
            "CLEARBOOK_KAFKA_CA_FILE": str(self.ca),
            "CLEARBOOK_KAFKA_SASL_MECHANISM": mechanism,
            "CLEARBOOK_KAFKA_USERNAME": account,
            "CLEARBOOK_KAFKA_PASSWORD": self.password,
        }


def _write(certificate, path):
    """Kafka reads a key only as PKCS #8."""
    key = serialization.load_pem_private_key(certificate.private_key_pem.bytes(), None)
    pem = key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    path.write_bytes(pem + certificate.cert_chain_pems[0].bytes())
