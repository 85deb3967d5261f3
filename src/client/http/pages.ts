/** Every page of a management route that takes and returns a `cursor`. */
export async function* pagesOf<Page extends { cursor?: string }>(
  fetchPage: (cursor: string | undefined) => Promise<Page>,
): AsyncGenerator<Page> {
  let cursor: string | undefined;
  do {
    const page: Page = await fetchPage(cursor);
    yield page;
    cursor = page.cursor;
  } while (cursor);
}
