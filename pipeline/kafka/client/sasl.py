"""From SASL properties, in the spelling of librdkafka or of Java, to aiokafka's options."""

import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlsplit

from cutstream.pipeline.base.errors import UserError, unknown
from cutstream.pipeline.kafka.client.tls import trusting
from cutstream.pipeline.kafka.client.tokens import ClientCredentials, MskIam

_OAUTH = "sasl.oauthbearer."
PROPERTIES = (
    "sasl.mechanism",
    "sasl.username",
    "sasl.password",
    "sasl.jaas.config",
    *(_OAUTH + name for name in ("token.endpoint.url", "client.id", "client.secret", "scope", "extensions")),
    "https.ca.location",
    "aws.region",
)
ALIASES = {
    "sasl.mechanisms": "sasl.mechanism",
    **{f"{_OAUTH}client.credentials.{name}": _OAUTH + name for name in ("client.id", "client.secret")},
}
IMPLIED = {
    _OAUTH + "method": "oidc",
    _OAUTH + "grant.type": "client_credentials",
    "sasl.login.callback.handler.class": "OAuthBearerLoginCallbackHandler",
    "sasl.client.callback.handler.class": "IAMClientCallbackHandler",
}
"""Other clients need these to do what is done here anyway. With any other value they are refused."""

_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER", "AWS_MSK_IAM")
_JAAS_OPTION = re.compile(r"""(\w+)\s*=\s*(?:"((?:\\.|[^"\\])*)"|'((?:\\.|[^'\\])*)'|([^\s;]+))""")
_MSK_HOST = re.compile(r"\.kafka(?:-serverless)?\.([a-z0-9-]+)\.amazonaws\.com")


def sasl_options(properties: Mapping[str, str], address: str) -> dict[str, Any]:
    mechanism = properties.get("sasl.mechanism", "PLAIN").strip().upper()
    if mechanism not in _MECHANISMS:
        raise unknown("sasl.mechanism", mechanism, _MECHANISMS)
    jaas = {
        name: re.sub(r"\\(.)", r"\1", "".join(spellings))
        for name, *spellings in _JAAS_OPTION.findall(properties.get("sasl.jaas.config", ""))
    }
    if mechanism in ("OAUTHBEARER", "AWS_MSK_IAM"):
        tokens = _oauth(properties, jaas) if mechanism == "OAUTHBEARER" else _msk(properties, jaas, address)
        return {"sasl_mechanism": "OAUTHBEARER", "sasl_oauth_token_provider": tokens}
    username = properties.get("sasl.username", jaas.get("username"))
    password = properties.get("sasl.password", jaas.get("password"))
    if not username or not password:
        raise UserError("SASL needs sasl.username and sasl.password, or a sasl.jaas.config that has both")
    return {"sasl_mechanism": mechanism, "sasl_plain_username": username, "sasl_plain_password": password}


def _oauth(properties: Mapping[str, str], jaas: Mapping[str, str]) -> ClientCredentials:
    url = properties.get(_OAUTH + "token.endpoint.url", "").strip()
    client_id = properties.get(_OAUTH + "client.id", jaas.get("clientId"))
    secret = properties.get(_OAUTH + "client.secret", jaas.get("clientSecret"))
    if not (url and client_id and secret):
        raise UserError(f"OAUTHBEARER needs {_OAUTH}token.endpoint.url, .client.id and .client.secret")
    if not _is_plain_url(url):
        raise UserError(f"{_OAUTH}token.endpoint.url must be an http(s) URL, without a user or password")
    extensions = {
        name.removeprefix("extension_"): v for name, v in jaas.items() if name.startswith("extension_")
    }
    for pair in filter(None, properties.get(_OAUTH + "extensions", "").split(",")):
        name, equals, value = pair.partition("=")
        if not equals:
            raise UserError(f"{_OAUTH}extensions must look like logicalCluster=one,identityPoolId=two")
        extensions[name.strip()] = value.strip()
    scope = properties.get(_OAUTH + "scope", jaas.get("scope"))
    tls = trusting(properties.get("https.ca.location"))
    return ClientCredentials(url, client_id, secret, scope, extensions, tls)


def _is_plain_url(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in ("http", "https") and bool(parts.hostname) and "@" not in parts.netloc
    except ValueError:
        return False


def _msk(properties: Mapping[str, str], jaas: Mapping[str, str], address: str) -> MskIam:
    if any(name.startswith("aws") for name in jaas):
        raise UserError("for AWS_MSK_IAM, choose a profile or role by AWS_PROFILE, not in sasl.jaas.config")
    host = _MSK_HOST.search(address)
    if not (region := properties.get("aws.region", host and host[1])):
        raise UserError("AWS_MSK_IAM needs aws.region, as the brokers' names do not show it")
    return MskIam(region.strip())
