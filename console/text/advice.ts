/** What usually cures a failure, by the words of its error. The first that fits is given. */
const ADVICE: [RegExp, string][] = [
  [/answered 3\d\d/, 'Use the address that it redirects to as the URL.'],
  [/answered 40[13]/, 'Check its signing secret, and any credentials or firewall in front of it.'],
  [/answered 404/, 'Check the path in the URL.'],
  [/answered 405/, 'It must accept POST requests.'],
  [/answered 413/, 'Raise its limit on the size of a request.'],
  [/answered 4(00|15|22)/, 'It rejected the request. Its response may say why.'],
  [/answered 429/, 'A limit on requests a second, under Advanced options, would slow the deliveries.'],
  [/answered 50[234]/, 'It seems to be down or overloaded.'],
  [/answered 5\d\d/, 'Its own logs should show the error.'],
  [/^Timed out/, 'Answer first, and do slow work afterwards.'],
  [/ECONNREFUSED/, 'Check that the server is running, and the port in the URL.'],
  [/ENOTFOUND/, 'Check the host name in the URL.'],
];

export function adviceFor(error: string): string | undefined {
  return ADVICE.find(([pattern]) => pattern.test(error))?.[1];
}
