"""The kinds of value in a configuration, each with its check."""

import os
import re
import unicodedata
from contextlib import suppress
from pathlib import Path
from typing import Annotated, NamedTuple
from urllib.parse import SplitResult, urlsplit

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import load_pem_private_key
from joserfc.jwk import ECKey, RSAKey
from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainValidator,
    SecretStr,
    ValidationInfo,
)

_VARIABLE = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
_LONGEST_ID, _LONGEST_TEXT = 64, 200
_NOT_TEXT = "Cc", "Cn", "Cs", "Zl", "Zp"  # joiners and odd spaces do occur in names


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


def _printable(text: str) -> str:
    if not text.strip() or any(unicodedata.category(c) in _NOT_TEXT for c in text):
        raise ValueError("must be printable text on one line, and not empty")
    return text


def _topic(text: str) -> str:
    if set("+#") & set(text):
        raise ValueError("must not have the wildcards + or #")
    return text


def _secret(name: object) -> SecretStr:
    if not isinstance(name, str) or not _VARIABLE.fullmatch(name):
        raise ValueError("must be the name of an environment variable")
    value = os.environ.get(name, "").strip()
    # If the secret itself was put here by mistake, it must not reach a log.
    variable = f"the environment variable {name}" if name.isupper() else "its environment variable"
    if not value or not value.isprintable():
        raise ValueError(f"{variable} is not set, or is not text on one line")
    return SecretStr(value)


def reveal(secret: SecretStr | None) -> str:
    return "" if secret is None else secret.get_secret_value()


def _path(name: object, info: ValidationInfo) -> Path:
    if not isinstance(name, str):
        raise ValueError("must be a path, in quotes")
    return Path(info.context or ".", os.path.expanduser(_printable(name)))


def _existing(path: Path) -> Path:
    if not os.path.exists(path):
        raise ValueError(f"{path} does not exist")
    return path


class PrivateKey(NamedTuple):
    key: RSAKey | ECKey
    algorithm: str  # SMART has two


def _signing_key(name: object, info: ValidationInfo) -> PrivateKey:
    path = _existing(_path(name, info))
    with suppress(OSError, ValueError, TypeError, UnsupportedAlgorithm):
        key = load_pem_private_key(pem := path.read_bytes(), None)
        if isinstance(key, rsa.RSAPrivateKey):
            return PrivateKey(RSAKey.import_key(pem), "RS384")
        if isinstance(key, ec.EllipticCurvePrivateKey) and isinstance(key.curve, ec.SECP384R1):
            return PrivateKey(ECKey.import_key(pem), "ES384")
    raise ValueError("must be a PEM file that can be read, with a plain RSA or P-384 private key")


def _split(text: object) -> SplitResult | None:
    with suppress(ValueError):
        if isinstance(text, str) and re.fullmatch(r"[!-~]+", text):
            url = urlsplit(text)
            if url.hostname and url.hostname.encode("idna") and url.port != 0:
                return url
    return None


def url_of(*schemes: str) -> PlainValidator:
    def check(text: object) -> SplitResult:
        if not (url := _split(text)) or url.scheme not in schemes:
            raise ValueError(f"must be like {' or '.join(f'{s}://HOST:PORT' for s in schemes)}")
        if "@" in url.netloc or url.query or url.fragment:
            raise ValueError("must have no credentials and no query: secrets come from _env keys")
        return url

    return PlainValidator(check)


Id = Annotated[str, Field(max_length=_LONGEST_ID), AfterValidator(_printable)]
Text = Annotated[str, Field(max_length=_LONGEST_TEXT), AfterValidator(_printable)]
Topic = Annotated[Text, AfterValidator(_topic)]
Secret = Annotated[SecretStr, PlainValidator(_secret)]  # given as the name of its variable
NewFile = Annotated[Path, PlainValidator(_path)]  # from the configuration's own folder
File = Annotated[NewFile, AfterValidator(_existing)]
SigningKey = Annotated[PrivateKey, PlainValidator(_signing_key)]  # given as the name of its file
