/** The yardstick: one R2 call a request, with no auth and no hashing. */
export default {
  async fetch(request: Request, { R2 }: { R2: R2Bucket }): Promise<Response> {
    const key = request.url.slice(request.url.lastIndexOf("/") + 1);
    if (request.method === "PUT") {
      const stored = await R2.put(key, request.body);
      return new Response(null, { headers: { etag: stored.httpEtag } });
    }
    const object = await R2.get(key);
    return object ? new Response(object.body) : new Response(null, { status: 404 });
  },
};
