import * as parse from '../parsers.js';
import { color, logoFile, origin } from '../portal-parsers.js';
import type { Setting } from '../setting.js';

const tokens = parse.listOf(parse.matching(/^[\x21-\x7e]+$/, 'a token of printable ASCII without spaces'));

export const accessSettings = {
  registration: {
    variable: 'WEBHOOK_REGISTRATION',
    parser: parse.oneOf('token', 'open', 'oidc'),
    default: 'token',
    description:
      'Who may create an account: holders of a registration `token`, anyone (`open`), or holders of a JWT (`oidc`).',
  },
  registrationTokens: {
    variable: 'WEBHOOK_REGISTRATION_TOKEN',
    parser: tokens,
    secret: true,
    description: 'Tokens that may create accounts, separated by commas.',
  },
  triggerTokens: {
    variable: 'WEBHOOK_TRIGGER_TOKEN',
    parser: tokens,
    secret: true,
    description: 'Tokens that may trigger events and write the catalogue, separated by commas.',
  },
  adminTokens: {
    variable: 'WEBHOOK_ADMIN_TOKEN',
    parser: tokens,
    secret: true,
    description: 'Tokens for the admin routes and metrics, separated by commas. Unset: those routes are off.',
  },
  manageTokens: {
    variable: 'WEBHOOK_MANAGE_TOKEN',
    parser: tokens,
    secret: true,
    description:
      "Tokens for a product's backend, separated by commas. They act for any account, trigger events and write the catalogue.",
  },
  noticeAccount: {
    variable: 'WEBHOOK_NOTICE_ACCOUNT',
    parser: parse.matching(/^[^\p{Cc}\p{Cs}]{1,255}$/u, 'a user_id of up to 255 characters'),
    description: "The `user_id` that gets every account's notices. Only a manage or admin token can create it.",
  },
  portalOrigins: {
    variable: 'WEBHOOK_PORTAL_ORIGINS',
    parser: parse.listOf(origin),
    description: 'Origins that may frame the portal and call the API from a browser, separated by commas.',
  },
  portalName: {
    variable: 'WEBHOOK_PORTAL_NAME',
    parser: parse.matching(/^\P{Cc}{1,100}$/u, 'a name of up to 100 characters'),
    description: "Your product's name, shown in the portal.",
  },
  portalLogo: {
    variable: 'WEBHOOK_PORTAL_LOGO_FILE',
    parser: logoFile,
    description: 'Your logo for the portal: an SVG, PNG, JPEG, GIF or WebP file.',
  },
  portalColor: {
    variable: 'WEBHOOK_PORTAL_COLOR',
    parser: color,
    description: "The portal's accent colour, such as `#0f766e`. In `.env`, quote it or leave out the `#`.",
  },
  oidcIssuer: {
    variable: 'WEBHOOK_OIDC_ISSUER',
    parser: parse.text,
    description: 'The `iss` that a registration JWT must have.',
  },
  oidcAudience: {
    variable: 'WEBHOOK_OIDC_AUDIENCE',
    parser: parse.text,
    description: 'The `aud` that a registration JWT must have.',
  },
  oidcJwksUrl: {
    variable: 'WEBHOOK_OIDC_JWKS_URL',
    parser: parse.url('http', 'https'),
    description: "Where the issuer's keys are. Unset: found through the issuer's discovery document.",
  },
  maxSubscriptions: {
    variable: 'WEBHOOK_MAX_SUBSCRIPTIONS',
    parser: parse.integer(1, 1_000_000),
    default: '10000',
    description: 'Subscriptions that one account may have.',
  },
  accountRateLimit: {
    variable: 'WEBHOOK_ACCOUNT_RATE_LIMIT',
    parser: parse.integer(1, 1_000_000_000),
    default: '30000',
    description: 'API requests a minute for one account, over all API processes.',
  },
  registrationRateLimit: {
    variable: 'WEBHOOK_REGISTRATION_RATE_LIMIT',
    parser: parse.integer(1, 1_000_000_000),
    default: '10',
    description: 'Open registrations a minute from one address, over all API processes.',
  },
  failedLoginLimit: {
    variable: 'WEBHOOK_FAILED_LOGIN_LIMIT',
    parser: parse.integer(1, 1_000_000_000),
    default: '60',
    description: 'Wrong tokens a minute from one address, for each API process, before it gets 429.',
  },
  smtpUrl: {
    variable: 'WEBHOOK_SMTP_URL',
    parser: parse.urlWithLogin('smtp', 'smtps'),
    secret: true,
    description: 'The mail server for notices to `user_email`. Unset: no mail.',
  },
  mailFrom: {
    variable: 'WEBHOOK_MAIL_FROM',
    parser: parse.matching(/^.+@.+$/, 'a mail address'),
    description: 'The sender of notices. Needed with `WEBHOOK_SMTP_URL`.',
  },
} as const satisfies Record<string, Setting<unknown>>;
