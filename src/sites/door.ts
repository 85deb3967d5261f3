import type { Exchange } from "../exchange.ts";

export async function siteDoor(_exchange: Exchange): Promise<Response> {
  return new Response("NotImplemented", { status: 501 });
}
