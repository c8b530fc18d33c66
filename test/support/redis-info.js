/** One numeric field of INFO. */
export async function infoNumber({ client }, field) {
  return Number(new RegExp(`^${field}:(\\d+)`, 'm').exec(await client.info())[1]);
}
