/**
 * Cloudflare's edge replaces the body of a 502 or 504 with its own page, and with it the message that says what is wrong
 * with a mount. A request that came through the edge, which adds CF-Ray, gets the same body with 503.
 */
export function withStatusThatKeepsBody(request: Request, response: Response): Response {
  if ((response.status !== 502 && response.status !== 504) || !request.headers.has("cf-ray")) return response;
  return new Response(response.body, { status: 503, headers: response.headers, encodeBody: "manual" });
}
