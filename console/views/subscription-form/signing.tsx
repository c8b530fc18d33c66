import { CheckField, SelectField, TextField } from '../../components/fields.js';
import { words } from '../../text/words.js';
import { OwnSecretField } from '../subscription/signing.js';
import { type FieldsProps, SCHEMES, SIGNINGS } from './draft.js';

/** The first is the default, which is sent as nothing. */
function Choice({
  label,
  names,
  ...field
}: {
  label: string;
  names: string[];
  value: string;
  onChange(value: string): void;
}) {
  const options = new Map(names.map((name, index) => [index ? name : '', name]));
  return <SelectField label={label} options={options} {...field} value={field.value === names[0] ? '' : field.value} />;
}

function CustomFields({ bind }: FieldsProps) {
  return (
    <>
      <div class="columns">
        <TextField
          label="Signed content"
          hint="With {body}, {timestamp} and {id}."
          placeholder="{body}"
          {...bind('content')}
        />
        <TextField
          label="Header value"
          hint="With {signature}, {timestamp} and {id}."
          placeholder="{signature}"
          {...bind('value')}
        />
      </div>
      <div class="columns">
        <Choice label="Algorithm" names={['sha256', 'sha1', 'sha384', 'sha512']} {...bind('algorithm')} />
        <Choice label="Encoding" names={['hex', 'base64', 'base64url']} {...bind('encoding')} />
        <Choice label="The secret is" names={['text', 'base64']} {...bind('secret_encoding')} />
      </div>
      <div class="columns">
        <TextField label="Timestamp header" placeholder="None" {...bind('timestamp_header')} />
        <TextField label="Id header" placeholder="None" {...bind('id_header')} />
        <TextField
          label="Separator"
          hint="Between signatures, during a rotation."
          placeholder="None"
          {...bind('separator')}
        />
      </div>
    </>
  );
}

function SchemeFields({ bind, existing }: FieldsProps) {
  const scheme = bind('scheme').value;
  const drops = bind('dropsSignatureSecret');
  const stored = existing?.signature?.has_secret && existing.signature.scheme;
  const fallback = `Leave it empty to use the ${words.subscription}'s.`;
  const otherwise = stored ? `The stored one goes with the old scheme. ${fallback}` : fallback;
  return (
    <>
      <div class="columns">
        <TextField
          label="Signature header"
          placeholder={scheme === 'custom' ? 'X-Signature' : 'The usual one'}
          required={scheme === 'custom'}
          {...bind('header')}
        />
        <TextField
          label="Its secret"
          hint={stored === scheme ? 'Leave it empty to keep the stored one.' : otherwise}
          type="password"
          disabled={drops.value}
          {...bind('signatureSecret')}
        />
      </div>
      {stored && <CheckField label={`Drop the stored secret, and use the ${words.subscription}'s`} {...drops} />}
      {scheme === 'custom' && <CustomFields bind={bind} />}
    </>
  );
}

export function SigningFields({ bind, existing }: FieldsProps) {
  const [signing, scheme] = [bind('signing'), bind('scheme')];
  return (
    <>
      <SelectField label="Signed with" options={SIGNINGS} {...signing} />
      {!existing && signing.value === 'hmac' && <OwnSecretField {...bind('secret')} />}
      <SelectField
        label="Second signature"
        hint="For code that already checks another sender's. It is sent beside the standard one."
        options={{ ...(!existing && { default: 'The default' }), none: 'None', ...SCHEMES }}
        {...scheme}
      />
      {scheme.value in SCHEMES && <SchemeFields bind={bind} existing={existing} />}
    </>
  );
}
