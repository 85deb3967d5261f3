import * as v from "valibot";
import type { ApiRequest, Connection } from "../connection.ts";

export const isoDate = v.pipe(v.string(), v.toDate());

/** Every page of a management route that takes and gives a `cursor`. */
export async function* pagesOf<Page extends { cursor?: string }>(
  connection: Connection,
  request: ApiRequest,
  reply: v.GenericSchema<unknown, Page>,
): AsyncGenerator<Page> {
  let cursor: string | undefined;
  do {
    const page: Page = await connection.api({ ...request, query: { cursor } }, reply);
    yield page;
    cursor = page.cursor;
  } while (cursor);
}
