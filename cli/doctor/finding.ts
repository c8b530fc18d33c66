export interface Finding {
  /** Stable, for scripts. */
  check: string;
  status: 'ok' | 'warning' | 'failed';
  detail: string;
}

function maker(status: Finding['status']): (check: string, detail: string) => Finding {
  return (check, detail) => ({ check, status, detail });
}

export const ok = maker('ok');
export const warning = maker('warning');
export const failed = maker('failed');
