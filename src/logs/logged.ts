import type { Exchange } from "../exchange.ts";

export function logged(_exchange: Exchange, response: Response): Response {
  return response;
}
