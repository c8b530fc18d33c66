import type { Stage } from './dial.js';
import type { Endpoint } from './endpoint.js';
import { TimedOut } from './exchange.js';

/*
 * A failure names its cause and who can cure it. What is for the operator stands in a sentence that starts "The
 * operator", which the portal leaves out. No text tells what a name resolved to.
 */

const CHECK_FIREWALL = 'The subscriber should check that the host is up and that its firewall lets the sender in.';
const TRUST_IT =
  'The subscriber must use a certificate of a public CA, or give its CA as tls.ca. The operator can trust a private CA with WEBHOOK_CA_FILE.';

const TIMEOUTS: Record<Stage, string> = {
  resolving: 'The host name was still being resolved. The subscriber should check its name servers.',
  connecting: `No connection came about. ${CHECK_FIREWALL}`,
  tunnelling: `The egress proxy had made no connection. ${CHECK_FIREWALL} The operator should check the proxy.`,
  handshaking: 'The TLS handshake did not end. The subscriber should check that the port serves https://.',
  open: 'The subscriber must answer sooner, or set a longer timeout.',
};

/** A pattern of error codes, the cause, and the cure. The first that matches counts. */
const FAILURES: [RegExp, string, string][] = [
  [
    /^ECONNREFUSED$/,
    'The connection was refused',
    'The subscriber should check that the receiver is running, and the port of the URL.',
  ],
  [/^(ECONNRESET|EPIPE)$/, 'The connection was reset', "The subscriber should check the receiver's log and firewall."],
  [
    /^UND_ERR_SOCKET$/,
    'The connection was closed before an answer came',
    "The subscriber should check the receiver's log, and whether the URL should start with https://.",
  ],
  [
    /^(ENOTFOUND|ENODATA|EAI_NODATA)$/,
    'The host name was not found',
    'The subscriber must correct the URL or its DNS record.',
  ],
  [
    /^(EAI_\w+|ESERVFAIL)$/,
    'The host name could not be resolved just now',
    'The subscriber should check its name servers. The operator should check the resolver if other hosts fail too.',
  ],
  [/^(EHOSTUNREACH|EHOSTDOWN|ETIMEDOUT)$/, 'The host could not be reached', CHECK_FIREWALL],
  [
    /^(ENETUNREACH|EAFNOSUPPORT|EADDRNOTAVAIL)$/,
    "The sender has no way to the host's network",
    "If the host has only an IPv6 address, the subscriber can add an IPv4 one. The operator should check the worker's routes and free ports.",
  ],
  [
    /^(EMFILE|ENFILE|ENOBUFS|ENOMEM)$/,
    'The sender ran out of sockets, through no fault of the receiver',
    "The operator must raise the worker's limit of open files, or lower WEBHOOK_MAX_IN_FLIGHT.",
  ],
  [/^(EACCES|EPERM)$/, "The sender's own firewall forbade the connection", 'The operator must allow it.'],
  [/^CERT_HAS_EXPIRED$/, "The receiver's certificate has expired", 'The subscriber must renew it.'],
  [
    /^CERT_NOT_YET_VALID$/,
    "The receiver's certificate is not valid yet",
    "The subscriber should check its dates. The operator should check the worker's clock.",
  ],
  [
    /^(ERR_TLS_CERT_ALTNAME_\w+|HOSTNAME_MISMATCH)$/,
    "The receiver's certificate does not match the host name",
    'The subscriber must correct the URL, or add the name to the certificate.',
  ],
  [
    /^UNABLE_TO_(VERIFY|GET_ISSUER)/,
    'The certificate is not trusted',
    'The subscriber must have the receiver send its intermediate certificates too, or give a private CA as tls.ca. The operator can trust a private CA with WEBHOOK_CA_FILE.',
  ],
  [/SELF_SIGNED|CERT_UNTRUSTED/, 'The certificate is not trusted', TRUST_IT],
  [
    /^(CERT_|INVALID_(CA|PURPOSE)|PATH_LENGTH|UNABLE_TO_|ERROR_IN_CERT|UNSPECIFIED)/,
    "The receiver's certificate is faulty or too weak",
    'The subscriber must replace it.',
  ],
  [
    /^ERR_SSL_(WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG)$/,
    'The receiver does not speak TLS on this port',
    'The subscriber must correct the port, or change the URL to http://.',
  ],
  [/_CERTIFICATE_REQUIRED$/, 'The receiver wants a client certificate', 'The subscriber must give one as tls.cert.'],
  [
    /_ALERT_(\w*CERTIFICATE\w*|UNKNOWN_CA|ACCESS_DENIED|DECRYPT_ERROR)$/,
    'The receiver refused the client certificate',
    'The subscriber must give a current one that it trusts as tls.cert.',
  ],
  [
    /_(PROTOCOL_VERSION|UNSUPPORTED_PROTOCOL|LEGACY_RENEGOTIATION_DISABLED|DH_KEY_TOO_SMALL|WRONG_SIGNATURE_TYPE)$/,
    "The receiver's TLS is too old",
    'The subscriber must have it offer TLS 1.2 or later, with current settings.',
  ],
  [
    /_ALERT_(UNRECOGNIZED_NAME|INTERNAL_ERROR)$|_UNRECOGNIZED_NAME$/,
    'The receiver ended the TLS handshake, as one does that has no certificate for the host name',
    "The subscriber should check the URL and the receiver's certificates.",
  ],
  [
    /^(ERR_SSL_|ERR_OSSL_|ERR_TLS_|EPROTO$)/,
    'The TLS handshake failed',
    'The subscriber should check that the receiver offers TLS 1.2 or later with a current cipher, and whether it wants a client certificate as tls.cert.',
  ],
  [/^ERR_HTTP2_/, 'The receiver broke off its HTTP/2 answer', "The subscriber should check the receiver's log."],
];

/** In TLS 1.3 a client certificate is judged after the handshake, and many servers then just close. */
const MAY_BE_THE_CERTIFICATE = /^(ECONNRESET|EPIPE|UND_ERR_SOCKET)$/;

export function describeFailure(error: unknown, { tls, origin }: Endpoint, timeoutMs: number): string {
  if (error instanceof TimedOut)
    return `Timed out: no answer within the timeout of ${timeoutMs} ms. ${TIMEOUTS[error.stage]}`;
  const { code = 'request_failed', message = '', syscall } = error as NodeJS.ErrnoException;
  const [, cause, cure] = FAILURES.find(([codes]) => codes.test(code)) ?? [];
  // The message of a system error has the address in it.
  if (!cause)
    return syscall ? `The connection failed (${code}). ${CHECK_FIREWALL}` : message.trim().slice(0, 500) || code;
  if (!MAY_BE_THE_CERTIFICATE.test(code) || !origin.startsWith('https:')) return `${cause} (${code}). ${cure}`;
  const doubt = tls?.cert ? 'accepts tls.cert' : 'wants a client certificate';
  return `${cause} (${code}). The subscriber should check the receiver's log, and whether it ${doubt}.`;
}
