import type { Subscription } from '../../api/types.js';
import { SelectField, TextField } from '../../components/fields.js';
import { AUTH_TYPES, type Bind } from './draft.js';

interface Props {
  bind: Bind;
  existing?: Subscription;
}

export function AuthFields({ bind, existing }: Props) {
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
            <TextField label="Scope" {...bind('scope')} />
          </div>
        </>
      )}
    </>
  );
}

export function HeaderFields({ bind, existing }: Props) {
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
