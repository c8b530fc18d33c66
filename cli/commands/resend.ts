import { withStore } from '../with-store.js';

export async function resend(): Promise<void> {
  console.log(await withStore((store) => store.deliveries.resendAll()));
}
