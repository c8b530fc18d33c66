/** What usually cures a status. The first that fits is given. Other errors name their cure themselves. */
const ADVICE: [RegExp, string][] = [
  [/^40[13]/, 'Check its signing secret, and any credentials or firewall in front of it.'],
  [/^404/, 'Check the path in the URL.'],
  [/^405/, 'It must accept POST requests.'],
  [/^413/, 'Raise its limit on the size of a request.'],
  [/^4(00|15|22)/, 'It rejected the request. Its response may say why.'],
  [/^429/, 'A limit on requests a second, under Advanced options, would slow the deliveries.'],
  [/^50[234]/, 'It seems to be down or overloaded.'],
  [/^5\d\d/, 'Its own logs should show the error.'],
];

export function adviceFor(error: string): string | undefined {
  const status = /^The receiver answered (\d+)/.exec(error)?.[1] ?? '';
  return ADVICE.find(([pattern]) => pattern.test(status))?.[1];
}
