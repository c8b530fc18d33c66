import { print } from '../output/terminal.js';
import { withStore } from '../with-store.js';

export async function resend(): Promise<void> {
  print(String(await withStore((store) => store.deliveries.resendAll())));
}
