import { SelectField, TextField } from '../../components/fields.js';
import { PairsField } from '../../components/pairs-field.js';
import { AUTH_TYPES, type FieldsProps } from './draft.js';

function AuthFields({ bind, existing }: FieldsProps) {
  const type = bind('authType').value;
  const keep = existing?.auth && { keep: `Keep the stored credentials (${AUTH_TYPES[existing.auth.type]})` };
  return (
    <>
      <SelectField label="Authentication" options={{ ...keep, none: 'None', ...AUTH_TYPES }} {...bind('authType')} />
      {type === 'bearer' && <TextField label="Token" type="password" required {...bind('token')} />}
      {type === 'basic' && (
        <div class="columns">
          <TextField label="User name" {...bind('username')} />
          <TextField label="Password" type="password" {...bind('password')} />
        </div>
      )}
      {type === 'oauth2' && (
        <>
          <TextField label="Token URL" required {...bind('token_url')} />
          <div class="columns">
            <TextField label="Client id" required {...bind('client_id')} />
            <TextField label="Client secret" type="password" required {...bind('client_secret')} />
          </div>
          <div class="columns">
            <TextField label="Scope" {...bind('scope')} />
            <TextField label="Audience" {...bind('audience')} />
          </div>
          <PairsField
            label="More fields of the token request"
            item="field"
            hint="Such as resource."
            {...bind('params')}
          />
        </>
      )}
    </>
  );
}

function HeaderFields({ bind, existing }: FieldsProps) {
  const stored = existing?.header_names.join(', ');
  const modes = { keep: `Keep ${stored}`, replace: 'Replace or remove them all' };
  return (
    <>
      {stored && <SelectField label="Stored headers" options={modes} {...bind('headersMode')} />}
      {bind('headersMode').value === 'replace' && (
        <TextField
          label="Extra headers"
          hint="One a line. Their values are never shown again."
          placeholder="X-Api-Key: value"
          rows={2}
          {...bind('headers')}
        />
      )}
    </>
  );
}

function TlsFields({ bind, existing }: FieldsProps) {
  const keep = existing?.tls && { keep: 'Keep the stored ones' };
  const mode = bind('tlsMode');
  const pem = { rows: 2, placeholder: '-----BEGIN CERTIFICATE-----' };
  return (
    <>
      <SelectField
        label="Certificates"
        options={{ ...keep, none: 'None', new: keep ? 'Replace them all' : 'A client certificate or a private CA' }}
        {...mode}
      />
      {mode.value === 'new' && (
        <>
          <TextField label="Client certificate" hint="In PEM, with any intermediate ones." {...pem} {...bind('cert')} />
          <TextField
            label="Private key"
            hint="Without a passphrase. It is never shown again."
            rows={2}
            {...bind('key')}
          />
          <TextField
            label="CA to trust"
            hint="If the URL's own certificate is not from a public one."
            {...pem}
            {...bind('ca')}
          />
        </>
      )}
    </>
  );
}

export function CredentialFields(props: FieldsProps) {
  return (
    <>
      <AuthFields {...props} />
      <HeaderFields {...props} />
      <TlsFields {...props} />
    </>
  );
}
