"""Where tokens come from, and who is admitted beyond loopback."""

import pytest
from starlette.datastructures import Headers

from cellfree_base.errors import Forbidden, InvalidInput
from fronthaul import auth
from fronthaul.serving import daemon
from service.http.gate import Admission
from service.listener import open_listener
from service.schema.config import ServiceSettings


@pytest.fixture(autouse=True)
def no_tokens(monkeypatch):
    for name in (auth.FRONTHAUL_TOKEN, auth.API_TOKEN):
        monkeypatch.delenv(name, raising=False)


def test_token_file_is_made_once_private_and_random(tmp_path):
    file = tmp_path / "secrets" / "token"
    with pytest.raises(InvalidInput, match="cannot use the token file"):
        auth.fronthaul_token(file)
    token = auth.fronthaul_token(file, create=True)
    assert file.stat().st_mode & 0o777 == 0o600
    assert auth.fronthaul_token(file, create=True) == auth.fronthaul_token(file) == token
    assert len(token) > 40 and auth.fronthaul_token(tmp_path / "other", create=True) != token


@pytest.mark.parametrize("token", ["two words", "line\nbreak", "geheimnisvoll-ä", " "])
def test_unusable_token_is_refused_without_being_repeated(monkeypatch, token):
    monkeypatch.setenv(auth.API_TOKEN, token)
    with pytest.raises(InvalidInput) as refusal:
        auth.api_token()
    assert str(refusal.value) == (
        "CELLFREE_API_TOKEN must hold a token of printable ASCII with no spaces"
    )


def test_comparison_takes_constant_time(monkeypatch):
    compared = []
    monkeypatch.setattr(auth.hmac, "compare_digest", lambda *pair: compared.append(pair))
    assert not auth.presents("Bearer secret", "secret")
    assert compared == [(b"secret", b"secret")]


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "rpu.test", "localhost.test"])
def test_listening_beyond_loopback_takes_a_token_or_an_explicit_word(monkeypatch, host):
    monkeypatch.setattr(daemon, "listen", lambda host, port: "listening")
    with pytest.raises(InvalidInput, match="beyond loopback"):
        open_listener(ServiceSettings(host=host), None)
    assert open_listener(ServiceSettings(host=host), "token") == "listening"
    allowed = ServiceSettings(host=host, allow_unauthenticated=True)
    assert open_listener(allowed, None) == "listening"


@pytest.mark.parametrize("bound", ["127.0.0.1", "0.0.0.0"])
def test_open_service_answers_to_no_foreign_name(bound):
    admit = Admission(ServiceSettings(host=bound), "fronthaul", None)
    assert admit("/v1/agents", Headers({"host": "127.0.0.1:8000"}))
    for headers in ({"host": "rebound.test"}, {"host": "localhost", "origin": "http://a.test"}, {}):
        with pytest.raises(Forbidden):
            admit("/v1/agents", Headers(headers))


def test_certificate_that_cannot_be_served_is_refused_at_the_start(tmp_path):
    (file := tmp_path / "cert.pem").write_text("not a certificate")
    for flags in ({"tls_cert": file}, {"tls_key": file}, {"tls_ca": tmp_path / "missing.pem"}):
        with pytest.raises(InvalidInput, match="--tls-"):
            daemon.check_tls(daemon.DaemonSettings(**flags))
