/** Functions that check a Standard Webhooks signature, for a receiver to copy. Each takes the key as the API shows it. */

const HMAC = {
  'Node.js': `import { createHmac, timingSafeEqual } from 'node:crypto';

// body: the request's raw bytes, before any JSON parser has read them.
export function verify(secret, headers, body) {
  const id = headers['webhook-id'];
  const time = headers['webhook-timestamp'];
  if (!(Math.abs(Date.now() / 1000 - time) <= 300)) return false;

  const key = Buffer.from(secret.replace('whsec_', ''), 'base64');
  const hmac = createHmac('sha256', key).update(\`\${id}.\${time}.\`).update(body);
  const expected = Buffer.from(\`v1,\${hmac.digest('base64')}\`);
  return (headers['webhook-signature'] ?? '')
    .split(' ')
    .map((signature) => Buffer.from(signature))
    .some((given) => given.length === expected.length && timingSafeEqual(given, expected));
}`,
  Python: `import base64, hmac, time

# body: the request's raw bytes, before any JSON parser has read them.
def verify(secret, headers, body):
    sent = headers.get("webhook-timestamp", "")
    if not sent.isdecimal() or abs(int(time.time()) - int(sent)) > 300:
        return False

    key = base64.b64decode(secret.removeprefix("whsec_") + "==")
    signed = f"{headers.get('webhook-id')}.{sent}.".encode() + body
    expected = b"v1," + base64.b64encode(hmac.digest(key, signed, "sha256"))
    given = headers.get("webhook-signature", "").encode().split()
    return any(hmac.compare_digest(one, expected) for one in given)`,
  Go: `package webhooks

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"strconv"
	"strings"
	"time"
)

// Verify takes the request's raw bytes, before any JSON parser has read them.
func Verify(secret string, headers http.Header, body []byte) bool {
	id, sent := headers.Get("webhook-id"), headers.Get("webhook-timestamp")
	seconds, err := strconv.ParseInt(sent, 10, 64)
	if err != nil || time.Since(time.Unix(seconds, 0)).Abs() > 5*time.Minute {
		return false
	}

	encoded := strings.TrimRight(strings.TrimPrefix(secret, "whsec_"), "=")
	key, err := base64.RawStdEncoding.DecodeString(encoded)
	if err != nil || len(key) == 0 {
		return false
	}
	mac := hmac.New(sha256.New, key)
	mac.Write(append([]byte(id+"."+sent+"."), body...))
	expected := "v1," + base64.StdEncoding.EncodeToString(mac.Sum(nil))
	for _, given := range strings.Fields(headers.Get("webhook-signature")) {
		if hmac.Equal([]byte(given), []byte(expected)) {
			return true
		}
	}
	return false
}`,
  PHP: `<?php
// verify($secret, getallheaders(), file_get_contents('php://input'))
function verify(string $secret, array $headers, string $body): bool
{
    $headers = array_change_key_case($headers);
    $id = $headers['webhook-id'] ?? '';
    $time = $headers['webhook-timestamp'] ?? '';
    if (abs(time() - (int) $time) > 300) return false;

    $key = base64_decode(substr($secret, strlen('whsec_')));
    $expected = 'v1,' . base64_encode(hash_hmac('sha256', "$id.$time.$body", $key, true));
    foreach (explode(' ', $headers['webhook-signature'] ?? '') as $given) {
        if (hash_equals($expected, $given)) return true;
    }
    return false;
}`,
};

const ED25519 = {
  'Node.js': `import { createPublicKey, verify as verifySignature } from 'node:crypto';

// body: the request's raw bytes, before any JSON parser has read them.
export function verify(publicKey, headers, body) {
  const id = headers['webhook-id'];
  const time = headers['webhook-timestamp'];
  if (!(Math.abs(Date.now() / 1000 - time) <= 300)) return false;

  const x = Buffer.from(publicKey.replace('whpk_', ''), 'base64').toString('base64url');
  const key = createPublicKey({ format: 'jwk', key: { kty: 'OKP', crv: 'Ed25519', x } });
  const signed = Buffer.concat([Buffer.from(\`\${id}.\${time}.\`), Buffer.from(body)]);
  return (headers['webhook-signature'] ?? '')
    .split(' ')
    .filter((given) => given.startsWith('v1a,'))
    .some((given) => verifySignature(null, signed, key, Buffer.from(given.slice(4), 'base64')));
}`,
  Python: `import base64, contextlib, time

# pip install cryptography
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

# body: the request's raw bytes, before any JSON parser has read them.
def verify(public_key, headers, body):
    sent = headers.get("webhook-timestamp", "")
    if not sent.isdecimal() or abs(int(time.time()) - int(sent)) > 300:
        return False

    key = Ed25519PublicKey.from_public_bytes(base64.b64decode(public_key.removeprefix("whpk_")))
    signed = f"{headers.get('webhook-id')}.{sent}.".encode() + body
    for given in headers.get("webhook-signature", "").split():
        if given.startswith("v1a,"):
            with contextlib.suppress(InvalidSignature, ValueError):
                key.verify(base64.b64decode(given[4:]), signed)
                return True
    return False`,
  Go: `package webhooks

import (
	"crypto/ed25519"
	"encoding/base64"
	"net/http"
	"strconv"
	"strings"
	"time"
)

// Verify takes the request's raw bytes, before any JSON parser has read them.
func Verify(publicKey string, headers http.Header, body []byte) bool {
	id, sent := headers.Get("webhook-id"), headers.Get("webhook-timestamp")
	seconds, err := strconv.ParseInt(sent, 10, 64)
	if err != nil || time.Since(time.Unix(seconds, 0)).Abs() > 5*time.Minute {
		return false
	}

	key, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(publicKey, "whpk_"))
	if err != nil || len(key) != ed25519.PublicKeySize {
		return false
	}
	signed := append([]byte(id+"."+sent+"."), body...)
	for _, given := range strings.Fields(headers.Get("webhook-signature")) {
		signature, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(given, "v1a,"))
		if err == nil && ed25519.Verify(key, signed, signature) {
			return true
		}
	}
	return false
}`,
  PHP: `<?php
// verify($publicKey, getallheaders(), file_get_contents('php://input'))
function verify(string $publicKey, array $headers, string $body): bool
{
    $headers = array_change_key_case($headers);
    $id = $headers['webhook-id'] ?? '';
    $time = $headers['webhook-timestamp'] ?? '';
    if (abs(time() - (int) $time) > 300) return false;

    $key = base64_decode(substr($publicKey, strlen('whpk_')));
    foreach (explode(' ', $headers['webhook-signature'] ?? '') as $given) {
        $signature = str_starts_with($given, 'v1a,') ? base64_decode(substr($given, 4)) : '';
        if (strlen($signature) !== SODIUM_CRYPTO_SIGN_BYTES) continue;
        if (sodium_crypto_sign_verify_detached($signature, "$id.$time.$body", $key)) return true;
    }
    return false;
}`,
};

export type Language = keyof typeof HMAC;

export const VERIFIERS: Record<'hmac' | 'ed25519', Record<Language, string>> = { hmac: HMAC, ed25519: ED25519 };
