import type { Exchange } from "../exchange.ts";

export async function s3Door(_exchange: Exchange): Promise<Response> {
  return new Response("NotImplemented", { status: 501 });
}
