"""Bearer tokens for SASL OAUTHBEARER. A connection asks for one as it opens.

A broker closes a connection whose token has run out, and the next one logs in with a new token.
"""

import asyncio
import base64
import contextlib
import ssl
import time
from abc import abstractmethod
from collections.abc import Mapping
from http import HTTPStatus
from math import inf
from typing import Any
from urllib.parse import quote

from aiokafka.abc import AbstractTokenProvider

from cutstream.pipeline.base.errors import UserError, quoted

_RENEW_AT = 0.8
"""The share of a token's life after which another is fetched, as in Kafka's own client."""
_ASSUMED_SECONDS = 60
_REQUEST_SECONDS = 10


class TokenError(OSError):
    """To the clients it is a connection that failed, and so is tried again."""


class Tokens(AbstractTokenProvider):  # type: ignore[misc]
    """One for all of a process's connections."""

    def __init__(self) -> None:
        self._token = ""
        self._renew_at = self._expires_at = -inf

    async def token(self) -> str:
        if (now := time.monotonic()) >= self._renew_at:
            try:
                self._token, seconds = await self._fetch()
                self._renew_at, self._expires_at = now + _RENEW_AT * seconds, now + seconds
            except TokenError:
                if time.monotonic() >= self._expires_at:
                    raise
        return self._token

    @abstractmethod
    async def _fetch(self) -> tuple[str, float]:
        """A new token, and the seconds for which it holds."""


class ClientCredentials(Tokens):
    """The OAuth 2.0 grant of that name: RFC 6749, section 4.4."""

    def __init__(
        self,
        url: str,
        client_id: str,
        secret: str,
        scope: str | None,
        extensions: Mapping[str, str],
        tls: ssl.SSLContext,
    ) -> None:
        super().__init__()
        self._url, self._tls, self._extensions = url, tls, extensions
        self._account = quote(client_id, safe=""), quote(secret, safe="")
        self._form = {"grant_type": "client_credentials"} | ({"scope": scope} if scope else {})

    def extensions(self) -> Mapping[str, str]:
        return self._extensions

    async def _fetch(self) -> tuple[str, float]:
        status, answer = await self._ask()
        token = answer.get("access_token")
        if status != HTTPStatus.OK or not isinstance(token, str):
            # Only the error's code is shown, since its description may quote the request.
            code = f" {quoted(str(answer['error']), 40)}" if "error" in answer else ""
            raise TokenError(
                f"the token endpoint gave status {status}{code} and no token; "
                "check its URL, and the client's id, secret and scope"
            )
        with contextlib.suppress(KeyError, TypeError, ValueError):
            return token, float(answer["expires_in"])
        return token, _ASSUMED_SECONDS

    async def _ask(self) -> tuple[int, dict[str, Any]]:
        import aiohttp

        headers = {"Authorization": "Basic " + base64.b64encode(":".join(self._account).encode()).decode()}
        try:
            async with (
                aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(_REQUEST_SECONDS)) as session,
                session.post(
                    self._url, data=self._form, headers=headers, ssl=self._tls, allow_redirects=False
                ) as response,
            ):
                answer = None
                with contextlib.suppress(ValueError):
                    answer = await response.json(content_type=None)
                return response.status, answer if isinstance(answer, dict) else {}
        except aiohttp.ClientConnectorCertificateError as error:
            raise TokenError(
                "the token endpoint's certificate is not trusted; check https.ca.location"
            ) from error
        except (aiohttp.ClientError, OSError) as error:
            raise TokenError(f"the token endpoint does not answer ({type(error).__name__})") from error


class MskIam(Tokens):
    """Requests signed with the credentials that AWS's own tools would use."""

    def __init__(self, region: str) -> None:
        super().__init__()
        try:
            from aws_msk_iam_sasl_signer import MSKAuthTokenProvider
        except ImportError as error:
            raise UserError("AWS_MSK_IAM needs an extra: pip install 'cutstream[msk]'") from error
        self._region, self._sign = region, MSKAuthTokenProvider.generate_auth_token

    async def _fetch(self) -> tuple[str, float]:
        try:
            token, expires_ms = await asyncio.to_thread(self._sign, self._region)
        except Exception as error:  # Without credentials, the signer raises AttributeError.
            raise TokenError(f"found no AWS credentials to sign with ({type(error).__name__})") from error
        # The credentials behind a token may run out long before it does, and signing is cheap.
        return token, min(expires_ms / 1000 - time.time(), _ASSUMED_SECONDS)
