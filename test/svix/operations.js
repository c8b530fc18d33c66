/** The 43 operations of Svix's open-source server, and whether an application's own token may use each. */
export const OPERATIONS = `
  GET /app backend
  POST /app backend
  GET /app/{app} portal
  PUT /app/{app} backend
  PATCH /app/{app} backend
  DELETE /app/{app} backend
  GET /app/{app}/endpoint portal
  POST /app/{app}/endpoint portal
  GET /app/{app}/endpoint/{id} portal
  PUT /app/{app}/endpoint/{id} portal
  PATCH /app/{app}/endpoint/{id} portal
  DELETE /app/{app}/endpoint/{id} portal
  GET /app/{app}/endpoint/{id}/secret portal
  POST /app/{app}/endpoint/{id}/secret/rotate portal
  GET /app/{app}/endpoint/{id}/headers portal
  PUT /app/{app}/endpoint/{id}/headers portal
  PATCH /app/{app}/endpoint/{id}/headers portal
  GET /app/{app}/endpoint/{id}/stats portal
  POST /app/{app}/endpoint/{id}/recover portal
  POST /app/{app}/endpoint/{id}/send-example portal
  GET /app/{app}/endpoint/{id}/msg portal
  POST /app/{app}/msg backend
  GET /app/{app}/msg portal
  GET /app/{app}/msg/{id} portal
  DELETE /app/{app}/msg/{id}/content backend
  GET /app/{app}/msg/{id}/endpoint portal
  POST /app/{app}/msg/{id}/endpoint/{id}/resend portal
  GET /app/{app}/attempt/endpoint/{id} portal
  GET /app/{app}/attempt/msg/{id} portal
  GET /app/{app}/msg/{id}/attempt/{id} portal
  DELETE /app/{app}/msg/{id}/attempt/{id}/content backend
  GET /event-type portal
  POST /event-type backend
  GET /event-type/{id} portal
  PUT /event-type/{id} backend
  PATCH /event-type/{id} backend
  DELETE /event-type/{id} backend
  POST /auth/app-portal-access/{app} backend
  POST /auth/logout portal
  GET /health public
  HEAD /health public
  GET /health/ping public
  HEAD /health/ping public`
  .trim()
  .split('\n')
  .map((line) => {
    const [method, path, who] = line.trim().split(' ');
    return { method, path, who, pattern: new RegExp(`^${method} /api/v1${path.replace(/\{\w+\}/g, '[^/]+')}$`) };
  });

/** Calls the Svix API without an SDK. */
export async function callSvix(url, token, method, path, body, headers) {
  const response = await fetch(`${url}/api/v1${path}`, {
    method,
    headers: { ...(token && { authorization: `Bearer ${token}` }), ...headers },
    body: typeof body === 'object' ? JSON.stringify(body) : body,
  });
  const text = await response.text();
  return { status: response.status, text, body: text ? JSON.parse(text) : undefined };
}
