import type { InputHTMLAttributes } from 'preact';
import { useId, useState } from 'preact/hooks';

interface FieldProps<T> {
  label: string;
  hint?: string;
  value: T;
  onChange(value: T): void;
}

type TextProps = FieldProps<string> &
  Pick<InputHTMLAttributes, 'placeholder' | 'required' | 'min' | 'step' | 'disabled' | 'autocomplete'> & {
    type?: 'text' | 'password' | 'number' | 'datetime-local';
    /** Makes it a text area. */
    rows?: number;
  };

export function TextField({ label, hint, onChange, rows, type = 'text', ...rest }: TextProps) {
  const id = useId();
  const shared = {
    ...rest,
    id,
    spellcheck: false,
    'aria-describedby': hint && `${id}-hint`,
    onInput: (event: Event) => onChange((event.currentTarget as HTMLInputElement).value),
  };
  // `new-password` stops a password manager from filling a receiver's credentials with the user's own.
  const input = { type, autocomplete: type === 'password' ? 'new-password' : 'off' };
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {rows ? <textarea {...shared} rows={rows} /> : <input {...(input as object)} {...shared} />}
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}

/** The options are texts by value. A Map keeps an order that an object would not. */
export function SelectField({ label, hint, value, onChange, options }: FieldProps<string> & { options: object }) {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      <select id={id} value={value} onChange={(event) => onChange(event.currentTarget.value)}>
        {(options instanceof Map ? [...options] : Object.entries(options)).map(([option, text]) => (
          <option key={option} value={option}>
            {text}
          </option>
        ))}
      </select>
      {hint && <small>{hint}</small>}
    </div>
  );
}

export function CheckField({ label, hint, value, onChange }: FieldProps<boolean>) {
  return (
    <label class="check">
      <input type="checkbox" checked={value} onChange={(event) => onChange(event.currentTarget.checked)} />
      <span>
        {label}
        <small>{hint}</small>
      </span>
    </label>
  );
}

interface SearchProps {
  label: string;
  action: string;
  onSearch(text: string): void;
}

export function Search({ label, action, onSearch }: SearchProps) {
  const [text, setText] = useState('');
  return (
    <form
      class="search"
      onSubmit={(event) => {
        event.preventDefault();
        onSearch(text.trim());
      }}
    >
      <input
        aria-label={label}
        placeholder={label}
        spellcheck={false}
        value={text}
        onInput={(event) => setText(event.currentTarget.value)}
      />
      <button type="submit">{action}</button>
    </form>
  );
}
